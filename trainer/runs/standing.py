"""How a fine-tuning stands against the model that it began from, by the rounds in its metrics."""

import math
from typing import Literal

from scipy.special import bdtr

from fupan.engine.system.arrays import Array
from fupan.trainer.runs.run import Metrics

ROUND_PAIRS = 16
POOLED_ROUNDS = 8
SIGNIFICANCE = 0.002
"""It is this strict because the question is asked again after every round."""

Verdict = Literal["weaker", "level", "stronger"]
PHRASES: dict[Verdict, str] = {
    "weaker": "weaker than its parent",
    "level": "no clear difference from its parent",
    "stronger": "stronger than its parent",
}


def verdict(pairs_won: int, pairs_lost: int) -> Verdict:
    """By the sign test. A pair that is split says nothing, since its opening may have decided both games."""
    decided = pairs_won + pairs_lost
    if bdtr(min(pairs_won, pairs_lost), decided, 0.5) > SIGNIFICANCE:
        return "level"
    return "weaker" if pairs_won < pairs_lost else "stronger"


def pairs_won_and_lost(points: Array) -> tuple[int, int]:
    """From a round's `points` [pairs, 2]."""
    return int((points.sum(1) > 1).sum()), int((points.sum(1) < 1).sum())


def elo_gap(score: float, games: int) -> float:
    """Each side is given half a point more, which keeps a clean sweep finite."""
    points = score * games
    return 400 * math.log10((points + 0.5) / (games - points + 0.5))


def rounds_in(history: list[Metrics]) -> list[Metrics]:
    """The iterations in which a round ended."""
    return [line for line in history if "round_win_rate" in line]


def round_metrics(points: Array, earlier_rounds: list[Metrics]) -> Metrics:
    """A round's result, from its `points` [pairs, 2], and the standing after it."""
    won, lost = pairs_won_and_lost(points)
    newest = {"round_win_rate": float(points.mean()), "round_pairs_won": won, "round_pairs_lost": lost}
    pooled = [*earlier_rounds, newest][-POOLED_ROUNDS:]
    won = sum(each["round_pairs_won"] for each in pooled)
    lost = sum(each["round_pairs_lost"] for each in pooled)
    return newest | {
        "parent_games": points.size * len(pooled),
        "parent_win_rate": sum(each["round_win_rate"] for each in pooled) / len(pooled),
        "parent_verdict": verdict(won, lost),
    }


def describe_standing(history: list[Metrics]) -> str:
    """In words, after the last round of `history`. Empty if it has none."""
    rounds = rounds_in(history)
    if not rounds:
        return ""
    last = rounds[-1]
    phrase = PHRASES[last["parent_verdict"]]
    text = f"{phrase} (won {last['parent_win_rate']:.0%} of the last {last['parent_games']} quick games)"
    return text if last is history[-1] else f"{text}, as of iteration {last['iteration']}"
