"""The seam between the search and whatever judges its leaves, with the two judges that need no network."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games import dispatch, game_played_in
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner


class Evaluation(NamedTuple):
    """A verdict on each of a batch of states, for the side to move. All are float32."""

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
        absent = np.zeros(len(heads["value"]), np.float32)
        return cls(heads["policy"], *[heads.get(head, absent) for head in cls._fields[1:]])


Evaluator = Callable[[Array], Evaluation]
"""Takes unfinished states of one game and size, and may overwrite them."""


class World(ABC):
    """An evaluator with its own idea of what moves do. Situations are a game's states, or observations."""

    features: int
    """Of a hidden state, for each point of a board."""

    @abstractmethod
    def __call__(self, situations: Array, /) -> Evaluation: ...

    @abstractmethod
    def choices(self, situations: Array) -> Array:
        """A mask of [situations, moves], or of [moves] for them all."""

    @abstractmethod
    def represent(self, situations: Array) -> tuple[Evaluation, Array]:
        """The verdict on each, and its hidden state."""

    @abstractmethod
    def imagine(self, hidden: Array, moves: Array, movers: Array) -> tuple[Evaluation, Array, Array]:
        """The verdict after each move, the hidden state then, and the move's reward."""


def constant_evaluator(states: Array) -> Evaluation:
    """Knows nothing: every move is as likely as another, and every position is even."""
    return Evaluation.blank(len(states), game_played_in(states).moves(int(states["size"][0])))


@inner
def random_move(mask: Array) -> int:
    """Any point that `mask` allows; the move beyond the board only if there is none."""
    choices = 0
    for point in range(len(mask) - 1):
        choices += mask[point]
    skip = int(np.random.random() * choices)
    for point in range(len(mask) - 1):
        skip -= mask[point]
        if skip < 0:
            return point
    return len(mask) - 1


@compiled
def _play_out(states: Array, seed: int, mask: Array, evaluation: Evaluation) -> None:
    np.random.seed(seed)
    for row in range(len(states)):
        state, colour = states[row], states[row].to_move
        while not state.over:
            dispatch.mark_sensible(state, mask)
            dispatch.play(state, random_move(mask))
        evaluation.score[row] = dispatch.score(state) * colour
        evaluation.value[row] = np.sign(evaluation.score[row])


class PlayoutEvaluator:
    """Judges a state by one random game from it, in which nobody passes while a sensible move is left."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, states: Array) -> Evaluation:
        evaluation = constant_evaluator(states)
        self._rng.random(dtype=np.float32, out=evaluation.logits)  # the order in which moves are first tried
        mask = np.empty(evaluation.logits.shape[1], np.bool_)
        _play_out(states, int(self._rng.integers(1 << 31)), mask, evaluation)
        return evaluation


def blurred(evaluator: Evaluator, noise: float, rng: np.random.Generator) -> Evaluator:
    """A weaker judge: `noise` is in units of the logits, and a tenth of it falls on the value."""

    def evaluate(states: Array) -> Evaluation:
        evaluation = evaluator(states)
        evaluation.logits[:] += noise * rng.gumbel(size=evaluation.logits.shape)
        evaluation.value[:] = np.clip(evaluation.value + noise / 10 * rng.normal(size=len(states)), -1, 1)
        return evaluation

    return evaluate
