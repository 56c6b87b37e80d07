"""Whether a run has stalled, collapsed or diverged, by its metrics. docs/training.md explains each sign."""

import logging
from statistics import fmean

from scipy.special import bdtr

from fupan.trainer.runs.run import Metrics
from fupan.trainer.runs.standing import POOLED_ROUNDS, verdict

log = logging.getLogger(__name__)

RECENT = 3
"""Iterations."""
RISE = 1.5
HARMLESS_LOSSES = {"policy": 0.0, "value": 1.2}
"""The value's also rises as games get closer. One that calls every game even has 1."""
FEWEST_GAMES = 300
ONE_SIDED = 0.99
FEW_DISTINCT = 0.25
LEAST_STALL = 20
"""Iterations."""
ANY_GAIN = 0.05
"""A lead that chance would give less often than this is not called a stall."""


def warn_of_troubles(earlier: list[Metrics], newest: Metrics) -> Metrics:
    """Of each as it begins. Returns what the `newest` iteration records of them."""
    found = troubles([*earlier, newest])
    known = earlier[-1].get("troubles", "") if earlier else ""
    for trouble, sentence in found.items():
        if trouble not in known:
            log.warning("%s", sentence)
    return {"troubles": ", ".join(found)} if found else {}


def troubles(history: list[Metrics]) -> dict[str, str]:
    """Each that the run has after its last iteration, with a sentence about it."""
    last = history[-1]
    alike = [line for line in history if (line["stage"], line["size"]) == ("train", last["size"])]
    against_anchor = _rounds_against_the_anchor(history)
    found = {
        "diverged": _divergence(alike),
        "collapsed": _fall(against_anchor) or _sameness(alike),
        "stalled": _stall(against_anchor, last["iteration"]),
    }
    if found["diverged"] or found["collapsed"]:
        del found["stalled"]
    return {trouble: f"the run has {trouble}: {sign}" for trouble, sign in found.items() if sign}


def _divergence(lines: list[Metrics]) -> str:
    for head, harmless in HARMLESS_LOSSES.items():
        losses = [line[f"{head}_loss"] for line in lines if f"{head}_loss" in line]
        if len(losses) < 2 * RECENT:
            continue
        lowest = min(losses)
        recent = fmean(losses[-RECENT:])
        if recent > max(losses[0], RISE * lowest, harmless):
            rise = f"from {lowest:.2f} to {recent:.2f}"
            return f"the {head}'s loss has risen {rise}; lower optimizer.learning_rate"
    return ""


def _rounds_against_the_anchor(history: list[Metrics]) -> list[Metrics]:
    """The latest of them."""
    rounds = [line for line in history if "anchor_iteration" in line]
    return [line for line in rounds if line["anchor_iteration"] == rounds[-1]["anchor_iteration"]][
        -POOLED_ROUNDS:
    ]


def _pairs(rounds: list[Metrics]) -> tuple[int, int]:
    return sum(line["anchor_pairs_won"] for line in rounds), sum(line["anchor_pairs_lost"] for line in rounds)


def _fall(rounds: list[Metrics]) -> str:
    if not rounds or verdict(*_pairs(rounds)) != "weaker":
        return ""
    anchor = rounds[-1]["anchor_iteration"]
    return f"it is weaker than its model of iteration {anchor}; lower optimizer.learning_rate"


def _sameness(lines: list[Metrics]) -> str:
    """In the latest games from the start."""
    latest: list[Metrics] = []
    counts: list[int] = []
    for line in reversed(lines):
        if "distinct_games" in line and sum(counts) < FEWEST_GAMES:
            latest.append(line)
            counts.append(line["games"] - line["restarted_games"])
    if sum(counts) < FEWEST_GAMES:
        return ""
    remedy = "raise variety.random_moves"
    if fmean([line["distinct_games"] for line in latest], counts) < FEW_DISTINCT:
        return f"self-play repeats the same few games; {remedy}"
    for side in ("black", "white"):
        if fmean([line[f"{side}_wins"] for line in latest], counts) >= ONE_SIDED:
            return f"{side.capitalize()} wins nearly every game, so the value has little to learn; {remedy}"
    return ""


def _stall(rounds: list[Metrics], iteration: int) -> str:
    if len(rounds) < POOLED_ROUNDS:
        return ""
    since = rounds[-1]["anchor_iteration"]
    won, lost = _pairs(rounds)
    is_ahead = won > lost and bdtr(lost, won + lost, 0.5) < ANY_GAIN
    if is_ahead or iteration - since < max(LEAST_STALL, iteration / 3):
        return ""
    return (
        f"it shows no gain over its model of iteration {since}; "
        "try a lower optimizer.learning_rate, more search.simulations or a larger network"
    )
