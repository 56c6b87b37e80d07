"""When to give up."""

from collections import deque

from fupan.engine.games.position import Position
from fupan.engine.search import Candidate

HOPELESS_MOVES = 3
"""A player resigns only after so many hopeless moves in a row."""
REMEMBERED_MOVES = 512
"""Enough for the last move of each game that a player has in hand."""


class Resignation:
    """Counts each side's hopeless moves, in any number of games at once."""

    def __init__(self, threshold: float, knows_score: bool) -> None:
        """`threshold` is a win rate. `knows_score` says whether the model has a score head."""
        self._threshold = threshold
        self._knows_score = knows_score
        self._streaks: deque[tuple[Position, int]] = deque(maxlen=REMEMBERED_MOVES)  # newest first

    def forget(self) -> None:
        self._streaks.clear()

    def is_due(self, position: Position, best: Candidate) -> bool:
        """Take note of a search, and say whether to resign after it."""
        if not self._threshold:
            return False
        streak = 1 + self._streak_before(position) if self._is_hopeless(position, best) else 0
        self._streaks.appendleft((position.copy(), streak))
        return streak >= HOPELESS_MOVES

    def _is_hopeless(self, position: Position, best: Candidate) -> bool:
        rules = position.rules
        if best.winrate >= self._threshold or 3 * len(position.moves) < rules.points:
            return False
        # With a handicap the win rate starts near zero, so the score must agree.
        return best.score < -rules.board.side if rules.game.scored and self._knows_score else True

    def _streak_before(self, position: Position) -> int:
        """As of this side's last search in this game."""
        for earlier, streak in self._streaks:
            if earlier.to_move == position.to_move and position.continues(earlier):
                return streak
        return 0
