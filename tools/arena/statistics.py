"""What a number of wins, draws and losses shows. A score is the share of the points, a draw being half."""

import math
from collections.abc import Sequence

Z95 = 1.959964
SPRT_ERROR = 0.05
"""The chance of accepting either hypothesis when the other holds."""


def agresti_coull(points: float, games: int) -> tuple[float, float]:
    """A 95% interval for the score."""
    total = games + Z95**2
    centre = (points + Z95**2 / 2) / total
    margin = Z95 * math.sqrt(centre * (1 - centre) / total)
    return max(0, centre - margin), min(1, centre + margin)


def elo(score: float, games: int) -> float:
    """The gap that would give this score. A clean sweep counts as half a game short, to stay finite."""
    edge = 0.5 / max(games, 2)
    score = min(max(score, edge), 1 - edge)
    return 400 * math.log10(score / (1 - score))


def expected_score(gap: float) -> float:
    return float(1 / (1 + 10 ** (-gap / 400)))


def log_likelihood_ratio(points: Sequence[float], elo0: float, elo1: float) -> float:
    """Wald's, for a gap of `elo1` against one of `elo0`, given each game's points."""
    low, high, won = expected_score(elo0), expected_score(elo1), sum(points)
    return won * math.log(high / low) + (len(points) - won) * math.log((1 - high) / (1 - low))


def sprt_verdict(ratio: float) -> str | None:
    """H1 or H0 once the log-likelihood ratio has crossed a bound."""
    bound = math.log((1 - SPRT_ERROR) / SPRT_ERROR)
    return "H1" if ratio >= bound else "H0" if ratio <= -bound else None
