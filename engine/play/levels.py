"""Weaker play, for people."""

from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import sensible_moves
from fupan.engine.search import Evaluation, Evaluator
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError

OVERLOOKED = -1e3
"""The logit of a move that a level does not think of."""


class Level(NamedTuple):
    """It thinks only of the network's favourite moves, so that its mistakes are plausible."""

    simulations: int
    choices: int = 0
    """How many of them; 0 for all moves."""
    blur: float = 0.0
    """Noise on their logits. With one simulation, it is the temperature at which one is drawn."""


LEVELS = {
    1: Level(1, choices=24, blur=8),
    2: Level(1, choices=16, blur=4.2),
    3: Level(1, choices=12, blur=2.7),
    4: Level(1, choices=10, blur=1.85),
    5: Level(1, choices=8, blur=1.25),
    6: Level(1, choices=8, blur=0.6),
    7: Level(10, choices=8, blur=0.6),
    8: Level(44, choices=8, blur=0.55),
    9: Level(180, choices=12, blur=0.45),
    10: Level(800),
}


def level_of(number: int) -> Level:
    if number not in LEVELS:
        raise FupanError(f"a level is from {min(LEVELS)} to {max(LEVELS)}, not {number}")
    return LEVELS[number]


def weakened(evaluator: Evaluator, level: Level, rng: np.random.Generator) -> Evaluator:
    if not level.choices:
        return evaluator

    def evaluate(states: Array) -> Evaluation:
        sensible = sensible_moves(states)
        evaluation = evaluator(states)
        logits = np.where(sensible, evaluation.logits, -np.inf)
        ranks = np.argsort(np.argsort(-logits))
        thought_of = ranks < level.choices
        thought_of[:, -1] = ranks[:, -1] == 0  # Nobody passes by a slip.
        noise = level.blur * rng.gumbel(size=logits.shape)
        evaluation.logits[:] = np.where(thought_of, evaluation.logits + noise, OVERLOOKED)
        return evaluation

    return evaluate
