"""Playing on in Go after the players have disagreed about the dead stones."""

from dataclasses import replace
from functools import partial

from fupan.engine.games.go_rules import Scoring
from fupan.engine.games.position import Position
from fupan.engine.play.clock import Clock
from fupan.engine.play.endgame import endgames
from fupan.engine.play.model_player import CAPTURE_SIMULATIONS, ModelPlayer, Stop
from fupan.engine.play.passing import minding_the_end


def cleanup_move(player: ModelPlayer, position: Position, clock: Clock | None, stop: Stop) -> int:
    """Whatever the rules, the next two passes leave every stone alive, so it first captures the dead ones."""
    position = _counted_as_it_stands(position)
    best = player.think(position, clock, stop)
    search_among = partial(player.thinker(position.rules).search, position, CAPTURE_SIMULATIONS)
    (end,) = endgames([position], player.network)
    return minding_the_end(position, best, end, search_among, friendly=False)


def _counted_as_it_stands(position: Position) -> Position:
    rule_set = replace(position.rules.rule_set, scoring=Scoring.AREA, friendly_pass=False)
    changed = position.copy()
    changed.set_rules(replace(position.rules, rule_set=rule_set))
    return changed
