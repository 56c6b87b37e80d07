"""The positions that a match's games start from."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.play.swap import without_swap

TRIES = 30
"""After so many repeats in a row, the openings of a length count as used up."""
CHOICES = 8
"""A judge picks each opening from so many."""


def random_openings(rules: Rules, seed: int, length: int | None) -> Iterator[Position]:
    """An endless supply, all different as far as their length allows.

    Without a `length` they have two moves, and more once those run out. Under the swap rule they have one,
    so that the second player still has the choice.
    """
    rng = np.random.default_rng([seed, 0])
    may_grow = length is None and not rules.swap
    if length is None:
        length = 1 if rules.swap else 2
    used: set[str] = set()
    while True:
        opening = _try_for_new_opening(rules, length, used, rng)
        key = opening.key()
        if key in used and may_grow:
            length += 1
        used.add(key)
        opening.pass_if_forced()
        yield opening


def most_even(openings: Iterator[Position], judge: Model) -> Iterator[Position]:
    """Those in which the judge's network finds the game most open."""
    network = NetworkEvaluator(judge, backend="onnxruntime")  # In fp32, every machine picks the same.
    while choices := list(islice(openings, CHOICES)):
        yield choices[int(np.abs(network(without_swap(stack(choices))).value).argmin())]


def _try_for_new_opening(rules: Rules, length: int, used: set[str], rng: np.random.Generator) -> Position:
    """The first try whose key is not `used`, or else the last."""
    for _ in range(TRIES):
        opening = Position(rules)
        opening.play_at_random(length, rng)
        if opening.key() not in used:
            break
    return opening
