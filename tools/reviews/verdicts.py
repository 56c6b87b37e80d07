"""What a review says of each move of a game."""

from typing import Any

from fupan.engine.games.position import COLOUR_NAMES
from fupan.trainer.control.appraisal import Appraisal

WORST_MOVES = 4
SMALLEST_LOSS = 0.1
"""A move that gives away less win rate is no turning point."""
SMALLEST_LOSS_NAMED = 0.01
LINE_LENGTH = 8

Verdict = dict[str, Any]
"""One move, as `fupan review --json` gives it."""


def judge(appraisals: list[Appraisal], regret_is_estimate: bool) -> list[Verdict]:
    turning = turning_points(appraisals)
    verdicts = []
    for index, appraisal in enumerate(appraisals):
        position = appraisal.turn.before
        verdict = {
            "number": index + 1,
            "color": COLOUR_NAMES[position.to_move],
            "move": position.rules.format_move(appraisal.turn.move),
            "winrate": (1 + appraisal.value) / 2,
            "loss": appraisal.loss,
            "regret": appraisal.regret,
            "regret_is_estimate": regret_is_estimate,
            "best_line": [position.rules.format_move(move) for move in best_line(appraisal)],
            "turning_point": index in turning,
        }
        verdicts.append(verdict)
    return verdicts


def best_line(appraisal: Appraisal) -> list[int]:
    """The first moves that the search expects from the position before the appraised move."""
    return appraisal.best.line[:LINE_LENGTH] if appraisal.best else []


def turning_points(appraisals: list[Appraisal]) -> set[int]:
    """The indices of the moves that gave away most, and of that from which the game was most misjudged."""
    by_loss = sorted(range(len(appraisals)), key=lambda index: -appraisals[index].loss)
    turning = {index for index in by_loss[:WORST_MOVES] if appraisals[index].loss >= SMALLEST_LOSS}
    regrets = [(appraisal.regret, index) for index, appraisal in enumerate(appraisals) if appraisal.regret]
    if regrets:
        _, most_misjudged = max(regrets)
        turning.add(most_misjudged)
    return turning


def describe_verdict(verdict: Verdict) -> str:
    parts = [f"{verdict['color']}'s win rate {verdict['winrate']:.0%}"]
    if verdict["loss"] >= SMALLEST_LOSS_NAMED:
        parts.append(f"{verdict['loss']:.0%} less than with {verdict['best_line'][0]}")
    if verdict["regret"] is not None:
        name = "estimated regret" if verdict["regret_is_estimate"] else "regret"
        parts.append(f"{name} {verdict['regret']:.2f}")
    return ", ".join(parts)
