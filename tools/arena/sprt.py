"""Wald's sequential probability ratio test, which stops a match once it has shown enough."""

import math
from collections.abc import Sequence
from typing import Any

from fupan.engine.system.errors import FupanError
from fupan.tools.arena.statistics import expected_score

ERROR = 0.05
"""The chance of accepting either hypothesis when the other holds."""
BOUND = math.log((1 - ERROR) / ERROR)
LARGEST_GAP = 2000


def log_likelihood_ratio(points: Sequence[float], elo0: float, elo1: float) -> float:
    """For a gap of `elo1` against one of `elo0`, given each game's points."""
    score0 = expected_score(elo0)
    score1 = expected_score(elo1)
    won = sum(points)
    lost = len(points) - won
    return won * math.log(score1 / score0) + lost * math.log((1 - score1) / (1 - score0))


class Sprt:
    """The test between H0, that the first player leads by `elo0`, and H1, that it leads by `elo1`."""

    def __init__(self, elo0: float, elo1: float) -> None:
        if not -LARGEST_GAP <= elo0 < elo1 <= LARGEST_GAP:
            raise FupanError(
                f"the SPRT takes two Elo gaps between -{LARGEST_GAP} and {LARGEST_GAP}, the lower one first"
            )
        self._elo0 = elo0
        self._elo1 = elo1
        self._ratio = 0.0
        self.games_read = 0

    def read(self, points: Sequence[float | None]) -> None:
        """Take in the next games. None stands for one that does not count."""
        counted = [each for each in points if each is not None]
        self._ratio += log_likelihood_ratio(counted, self._elo0, self._elo1)
        self.games_read += len(points)

    @property
    def verdict(self) -> str | None:
        """H1 or H0, once the log-likelihood ratio has crossed a bound."""
        if self._ratio >= BOUND:
            return "H1"
        if self._ratio <= -BOUND:
            return "H0"
        return None

    def summary(self) -> dict[str, Any]:
        return {
            "elo0": self._elo0,
            "elo1": self._elo1,
            "llr": self._ratio,
            "verdict": self.verdict,
            "after_games": self.games_read,
        }
