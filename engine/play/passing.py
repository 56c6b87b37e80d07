"""When to pass in Go: once nothing is left to play for, and by default only with the dead stones taken."""

from collections.abc import Callable

from fupan.engine.games.go_cells import NO_CELL
from fupan.engine.games.go_rules import Scoring
from fupan.engine.games.position import Position, sensible_moves
from fupan.engine.play.endgame import Endgame
from fupan.engine.search import Candidate
from fupan.engine.system.arrays import Array

SCORE_SLACK = 4
"""After the opponent's pass, it does not play on in the hope of fewer points than this."""
LOST = 0.1
"""The win rate below which it answers a pass even when behind."""
CAPTURE_SLACK = 0.5
"""The value that it gives up, at most, in order to take dead stones."""
WASTE_SLACK = 3
"""Under territory scoring it plays inside settled territory only if the search gains more points by that."""


def minding_the_end(
    position: Position,
    best: Candidate,
    end: Endgame,
    search_among: Callable[[Array], Candidate],
    friendly: bool,
) -> int:
    """What to play in place of the search's `best` move. `search_among` takes a mask of [moves]."""
    passing = position.rules.extra
    rule_set = position.rules.rule_set
    if rule_set.scoring == Scoring.TERRITORY:
        best = _without_waste(position, best, end, search_among)
    if not (best.move == passing or end.settled or _accepts_a_pass(position, best, end)):
        return best.move
    if friendly or rule_set.leaves_dead_stones:
        return passing
    captures = end.capturing_moves()
    if captures.any():
        capture = search_among(captures)
        return capture.move if capture.value > best.value - CAPTURE_SLACK else best.move
    # The board may be counted as it stands, and a pass must not lose that count.
    ahead = position.score() * position.to_move > 0
    return passing if ahead or best.value < 0 else best.move


def closing_move(position: Position, end: Endgame, search_among: Callable[[Array], Candidate]) -> int:
    """The best move outside settled territory, such as one that closes a border; a pass if none wins."""
    passing = position.rules.extra
    open_points = sensible_moves(position.state)[0] & ~end.decided_points()
    open_points[passing] = False
    if not open_points.any():
        return passing
    closing = search_among(open_points)
    return closing.move if closing.value > 0 else passing


def _without_waste(
    position: Position, best: Candidate, end: Endgame, search_among: Callable[[Array], Candidate]
) -> Candidate:
    """Keep out of settled territory, where a stone costs a point that a network of area scoring overlooks."""
    decided = end.decided_points()
    needs_a_threat = position.state["ko"][0] != NO_CELL
    if needs_a_threat or not decided[best.move]:
        return best
    elsewhere = search_among(position.legal_mask() & ~decided)
    return best if best.score > elsewhere.score + WASTE_SLACK else elsewhere


def _accepts_a_pass(position: Position, best: Candidate, end: Endgame) -> bool:
    """Whether the opponent has just passed, and playing on would change nothing."""
    if position.moves[-1:] != [position.rules.extra]:
        return False
    lead = end.cleared.score() * position.to_move
    content = lead >= best.score - SCORE_SLACK or end.gains_nothing(best.move)
    return content and (lead > 0 or best.winrate < LOST)
