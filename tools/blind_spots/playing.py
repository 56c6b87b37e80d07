"""The games in which blind spots are looked for. A shallow search makes every move, and none is random."""

import time
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from itertools import count

import numpy as np

from fupan.engine.games.position import Position, sensible_moves, stack
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.thinker import playing_settings
from fupan.engine.search import search_with
from fupan.tools.blind_spots.suspects import Suspect, View
from fupan.trainer.data.games import Opening

SHALLOW = 16
"""Simulations."""
TEMPERATURE = 0.5
"""On the visits, so that the games differ."""
HINDSIGHT = 6
"""A position is first judged by the searches of so many later moves."""
MOST_PARALLEL_GAMES = 32


@dataclass
class _Game:
    number: int
    position: Position
    by_network: list[View] = field(default_factory=list)
    by_search: list[View] = field(default_factory=list)

    @property
    def has_ended(self) -> bool:
        """In Go at the first pass, after which a game is about the rules of counting."""
        position = self.position
        return position.over or (
            position.rules.game.resumable and position.rules.extra in position.moves[-1:]
        )

    def suspects(self) -> Iterator[Suspect]:
        """Each position that has an earlier one and a later one."""
        position = self.position
        colours = position.colours
        for_black = [view.value * colour for view, colour in zip(self.by_search, colours, strict=True)]
        for ply in range(1, len(for_black) - 1):
            later = for_black[ply + 1 : ply + 1 + HINDSIGHT]
            hindsight = self.by_search[ply]._replace(value=colours[ply] * sum(later) / len(later))
            opening = Opening(position.rules, tuple(position.moves[:ply]))
            yield Suspect(self.number, opening, self.by_network[ply], self.by_search[ply], hindsight)


class Games:
    """A model against itself, in lockstep."""

    def __init__(self, rules: Rules, network: NetworkEvaluator, rng: np.random.Generator) -> None:
        self._rules = rules
        self._network = network
        settings = replace(playing_settings(network), temperature=TEMPERATURE)
        self._search = search_with(
            rules, network, settings, rng, simulations=SHALLOW, trees=MOST_PARALLEL_GAMES
        )
        self._numbers = count()

    def suspects_until(self, deadline: float) -> list[Suspect]:
        """The positions of as many games as can be played by that moment of `time.monotonic`."""
        suspects: list[Suspect] = []
        games = [self._new_game()]
        while True:
            started = time.monotonic()
            self._move(games)
            now = time.monotonic()
            if now >= deadline:
                return suspects + [suspect for game in games for suspect in game.suspects()]
            # A slow network plays few games at once, so that they get beyond their openings.
            moves_left = len(games) * (deadline - now) / max(now - started, 1e-6)
            wanted = min(MOST_PARALLEL_GAMES, moves_left / (2 * self._rules.points))
            suspects += [suspect for game in games if game.has_ended for suspect in game.suspects()]
            games = [game for game in games if not game.has_ended]
            if not games or len(games) + 1 < wanted:
                games.append(self._new_game())

    def _new_game(self) -> _Game:
        return _Game(next(self._numbers), Position(self._rules))

    def _move(self, games: list[_Game]) -> None:
        states = stack([game.position for game in games])
        raw = self._network(states.copy())
        favourites = np.where(sensible_moves(states), raw.logits, -np.inf).argmax(1).tolist()
        moves = self._search.run(states, SHALLOW).moves.tolist()
        for tree, game in enumerate(games):
            (best,) = self._search.candidates(tree, 1)
            game.by_network.append(
                View(0, float(raw.value[tree]), float(raw.score[tree]), [favourites[tree]])
            )
            game.by_search.append(View(SHALLOW, best.value, best.score, best.line[:1]))
            game.position.force(moves[tree], game.position.to_move)
