"""The seam between the search and whatever evaluates its leaves."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games.position import move_count
from fupan.engine.system.arrays import Array


class Evaluation(NamedTuple):
    """What an evaluator says of each of a batch of states, for the side to move. All are float32."""

    logits: Array  # [states, moves]
    value: Array  # [states], in [-1, 1]
    score: Array  # [states], the lead at the end, in points
    rank: Array  # [states], RGSC's ranking score
    regret: Array  # [states], RGSC's estimate of regret

    @classmethod
    def blank(cls, count: int, moves: int) -> Self:
        return cls(np.zeros((count, moves), np.float32), *np.zeros((4, count), np.float32))

    @classmethod
    def of(cls, heads: dict[str, Array]) -> Self:
        """From a network's outputs, with zeros for the heads that it lacks."""
        zeros = np.zeros(len(heads["value"]), np.float32)
        return cls(
            logits=heads["policy"],
            value=heads["value"],
            score=heads.get("score", zeros),
            rank=heads.get("rank", zeros),
            regret=heads.get("regret", zeros),
        )


Evaluator = Callable[[Array], Evaluation]
"""Takes unfinished states of one game and size, and may overwrite them."""


def constant_evaluator(states: Array) -> Evaluation:
    """Knows nothing: every move is as likely as another, and every position is even."""
    return Evaluation.blank(len(states), move_count(states))


class Inference(NamedTuple):
    """What a learned model says of each of a batch of nodes."""

    evaluation: Evaluation
    hidden: Array
    rewards: Array | float = 0.0
    """Of the moves into them."""


class LearnedModel(ABC):
    """MuZero's evaluator, which also predicts what moves do. In a board game, an observation is a state."""

    features: int
    """Of a hidden state, for each point of a board."""

    @abstractmethod
    def __call__(self, observations: Array, /) -> Evaluation: ...

    @abstractmethod
    def allowed_moves(self, observations: Array) -> Array:
        """A mask of [observations, moves], or of [moves] for them all."""

    @abstractmethod
    def initial_inference(self, observations: Array) -> Inference:
        """The representation function, then the prediction function."""

    @abstractmethod
    def recurrent_inference(self, hidden: Array, moves: Array, movers: Array) -> Inference:
        """The dynamics function, then the prediction function."""
