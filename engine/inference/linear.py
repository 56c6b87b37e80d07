"""A linear policy at work. It gives the search its priors, and values a state by one playout of its own."""

from typing import NamedTuple, Self

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fupan.engine.encoders.atoms import ATOMS, WORD, Sight, look
from fupan.engine.encoders.features import Feature, FeatureTable, moves_with
from fupan.engine.games import dispatch
from fupan.engine.games.game import State, fill, side
from fupan.engine.games.rules import Rules
from fupan.engine.inference.evaluator import NetworkEvaluator
from fupan.engine.inference.model import Model
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner
from fupan.engine.system.errors import FupanError


class LinearPolicy(NamedTuple):
    """One side's. A move's logit is the sum of its features' weights (Soemers et al., Eq. 4)."""

    table: FeatureTable
    weights: Array

    @classmethod
    def of(cls, features: list[Feature], weights: Array) -> Self:
        return cls(FeatureTable.of(features), np.asarray(weights, np.float32))


Policies = tuple[LinearPolicy, LinearPolicy]
"""Black's and White's."""


def stored_sides(model: Model) -> list[tuple[list[Feature], Array]]:
    """Each side's features and weights, from the model's metadata."""
    sides = []
    try:
        for colour in ("black", "white"):
            stored = model.info.network[colour]
            features = [tuple(map(tuple, feature)) for feature in stored["features"]]
            weights = np.array(stored["weights"], np.float32).reshape(len(features))
            patterns = [pattern for feature in features for pattern in feature]
            if not all(pattern and 0 <= min(pattern) <= max(pattern) < ATOMS for pattern in patterns):
                raise ValueError("no such atom")
            sides.append((features, weights))
    except (KeyError, TypeError, ValueError) as error:
        raise FupanError("the model is damaged: its features cannot be read") from error
    return sides


@inner
def _write_logits(state: State, policies: Policies, sight: Sight, logits: Array) -> int:
    """For the first of `sight.moves`, whose number it returns."""
    policy = policies[side(state.to_move)]
    count = look(state, sight)
    fill(logits[:count], 0)
    for first in range(0, count, WORD):
        atoms = sight.atoms[first // WORD]
        these = logits[first:]
        for feature, weight in enumerate(policy.weights):
            moves = moves_with(policy.table, feature, atoms)
            while moves:
                these[trailing_zeros(moves)] += weight
                moves &= moves - np.uint64(1)
    return count


@inner
def _sample(logits: Array) -> int:
    """From their softmax. They are overwritten."""
    highest = logits[0]
    for logit in logits:
        highest = max(highest, logit)
    total = 0.0
    for index in range(len(logits)):
        logits[index] = np.exp(logits[index] - highest)
        total += logits[index]
    left = np.random.random() * total
    for index in range(len(logits) - 1):
        left -= logits[index]
        if left < 0:
            return index
    return len(logits) - 1


@compiled
def _evaluate(
    states: Array, policies: Policies, sight: Sight, logits: Array, seed: int, evaluation: Evaluation
) -> None:
    np.random.seed(seed)
    for row in range(len(states)):
        state = states[row]
        colour = state.to_move
        first_ply = state.ply
        while not state.over:
            count = _write_logits(state, policies, sight, logits)
            if state.ply == first_ply:
                for index in range(count):
                    evaluation.logits[row, sight.moves[index]] = logits[index]
            dispatch.play(state, sight.moves[_sample(logits[:count])])
        evaluation.score[row] = dispatch.score(state) * colour
        evaluation.value[row] = np.sign(evaluation.score[row])


@compiled
def _look(state: Array, sight: Sight) -> int:
    return look(state[0], sight)


def moves_and_atoms(state: Array, sight: Sight) -> tuple[Array, Array]:
    """The moves that a search considers, and their [words, ATOMS]."""
    count = _look(state, sight)
    return sight.moves[:count].copy(), sight.atoms[: (count + WORD - 1) // WORD].copy()


def evaluate_by_playouts(
    states: Array, policies: Policies, sight: Sight, rng: np.random.Generator
) -> Evaluation:
    """The `states` are played to their ends."""
    evaluation = Evaluation.blank(len(states), len(sight.mask))
    logits = np.empty(len(sight.mask), np.float32)
    _evaluate(states, policies, sight, logits, int(rng.integers(1 << 31)), evaluation)
    return evaluation


class LinearEvaluator(NetworkEvaluator):
    """Stands where a network's evaluator would. It needs no back end, and works on one thread."""

    def __init__(self, model: Model) -> None:
        self.model = model
        self.threads = 1
        self.rng = np.random.default_rng(0)
        """For the playouts. A player puts its own here."""
        black, white = (LinearPolicy.of(*each) for each in stored_sides(model))
        self._policies = (black, white)
        self._sights: dict[int, Sight] = {}

    @property
    def backend(self) -> str:
        return "linear"

    @property
    def on_gpu(self) -> bool:
        return False

    @property
    def description(self) -> str:
        return "a linear policy and its playouts"

    def __call__(self, states: Array) -> Evaluation:
        size = int(states["size"][0])
        if size not in self._sights:
            rows, columns = self.model.game.board(size).shape
            self._sights[size] = Sight.of(Rules.of(self.model.info.game, (columns, rows)))
        return evaluate_by_playouts(states.copy(), self._policies, self._sights[size], self.rng)
