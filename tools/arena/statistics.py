"""What a number of wins, draws and losses shows. A score is the share of the points, a draw being half."""

import math

Z95 = 1.959964
"""A normal variable lies within so many standard deviations of its mean 95% of the time."""


def agresti_coull(points: float, games: int) -> tuple[float, float]:
    """A 95% interval for the score."""
    total = games + Z95**2
    centre = (points + Z95**2 / 2) / total
    margin = Z95 * math.sqrt(centre * (1 - centre) / total)
    return max(0, centre - margin), min(1, centre + margin)


def elo(score: float, games: int) -> float:
    """The gap that would give this score. A clean sweep counts as half a game short, to stay finite."""
    half_a_game = 0.5 / max(games, 2)
    score = min(max(score, half_a_game), 1 - half_a_game)
    return 400 * math.log10(score / (1 - score))


def expected_score(gap: float) -> float:
    """Of a player who is `gap` Elo above its opponent."""
    return float(1 / (1 + 10 ** (-gap / 400)))
