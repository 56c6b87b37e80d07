"""What a review says of each move of a game."""

from collections.abc import Collection
from typing import Any

from fupan.engine.games.position import COLOUR_NAMES
from fupan.tools.reviews.measures import WIN_RATE, Measure
from fupan.trainer.control.appraisal import Appraisal

SMALLEST_NAMED = 0.25
"""Of a mistake. A smaller loss is within the search's own noise."""
LINE_LENGTH = 8
REGRET_EXPLAINED = (
    "Regret, from 0 to 4, says how far the engine's own verdicts, "
    "from that move on, were from the game's result."
)

Verdict = dict[str, Any]
"""One move, as `fupan review --json` gives it."""


def judge(
    appraisals: list[Appraisal], measure: Measure, worst: Collection[int], regret_is_estimate: bool
) -> list[Verdict]:
    """`worst` are indices."""
    verdicts = []
    for index, appraisal in enumerate(appraisals):
        position = appraisal.turn.before
        verdict = {
            "number": index + 1,
            "color": COLOUR_NAMES[position.to_move],
            "move": position.rules.format_move(appraisal.turn.move),
            "points_lost": None if measure == WIN_RATE else appraisal.points_lost,
            "lead": None if measure == WIN_RATE else appraisal.score,
            "winrate": (1 + appraisal.value) / 2,
            "loss": appraisal.loss,
            "regret": appraisal.regret,
            "regret_is_estimate": regret_is_estimate,
            "best_line": [position.rules.format_move(move) for move in best_line(appraisal)],
            "turning_point": index in worst,
        }
        verdicts.append(verdict)
    return verdicts


def best_line(appraisal: Appraisal) -> list[int]:
    """The first moves that the search expects from the position before the appraised move."""
    return appraisal.best.line[:LINE_LENGTH] if appraisal.best else []


def lost(verdict: Verdict) -> float:
    """In the review's measure."""
    return float(100 * verdict["loss"] if verdict["points_lost"] is None else verdict["points_lost"])


def blacks_advantage(verdict: Verdict) -> float:
    """After the move: the lead, or else the win rate's excess over 50%."""
    advantage = 100 * verdict["winrate"] - 50 if verdict["lead"] is None else verdict["lead"]
    return float(advantage if verdict["color"] == "black" else -advantage)


def describe_regret(verdict: Verdict) -> str:
    if verdict["regret"] is None:
        return ""
    return f"{'estimated regret' if verdict['regret_is_estimate'] else 'regret'} {verdict['regret']:.2f}"


def describe_verdict(verdict: Verdict, measure: Measure) -> str:
    parts = []
    if lost(verdict) >= SMALLEST_NAMED * measure.mistake:
        parts.append(f"loses {measure.describe(lost(verdict))} beside {verdict['best_line'][0]}")
    if verdict["lead"] is not None:
        advantage = blacks_advantage(verdict)
        parts.append(f"{'Black' if advantage >= 0 else 'White'} leads by {abs(advantage):.1f}")
    parts += [
        f"{verdict['color'].capitalize()}'s win rate {verdict['winrate']:.0%}",
        describe_regret(verdict),
    ]
    return "; ".join(filter(None, parts))
