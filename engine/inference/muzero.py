"""MuZero's models at work. One graph is the representation function, and a second is the dynamics."""

from functools import partial
from typing import Any

import numpy as np

from fupan.engine.games.position import sensible_moves
from fupan.engine.inference.backends import Shape
from fupan.engine.inference.choice import choose
from fupan.engine.inference.evaluator import NetworkEvaluator, probe_for
from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.inference.linear import LinearEvaluator
from fupan.engine.inference.model import Model
from fupan.engine.inference.vetting import Probe
from fupan.engine.search.evaluation import Evaluation, Inference, LearnedModel
from fupan.engine.system.arrays import Array


def _with_moves(model: Model, hidden: Array, moves: Array) -> Array:
    """The dynamics' input: the features, a plane for each kind of move, and one for the extra move."""
    count, _, rows, columns = hidden.shape
    kinds, points = np.divmod(moves, rows * columns)
    extra = len(model.game.steps) + 1
    marks = np.zeros((count, extra + 1, rows * columns), np.float32)
    marks[np.arange(count), kinds, points] = 1
    marks[kinds == extra, extra] = 1
    return np.concatenate([hidden, marks.reshape(count, -1, rows, columns)], 1)


def dynamics_probe_for(model: Model, shape: Shape) -> Probe:
    """The hidden states of the first graph's probe, each with its likeliest move."""
    heads = probe_for(model, shape).expected
    return Probe.of(model.dynamics_graph, _with_moves(model, heads["hidden"], heads["policy"].argmax(1)))


class LearnedBoardModel(NetworkEvaluator, LearnedModel):
    """Hidden states are boards of features, turned toward their side to move as the input planes are."""

    def __init__(self, model: Model, **options: Any) -> None:
        super().__init__(model, **options)
        self._dynamics = self._choice.outputs(model.dynamics_graph, partial(dynamics_probe_for, model))
        self.features = model.info.network["channels"]

    def allowed_moves(self, observations: Array) -> Array:
        return sensible_moves(observations)

    def initial_inference(self, observations: Array) -> Inference:
        self._size = int(observations["size"][0])
        heads = self.outputs(self._encoder.encode(observations))
        return self._inference(heads, observations["to_move"])

    def recurrent_inference(self, hidden: Array, moves: Array, movers: Array) -> Inference:
        views = self._encoder.views_for(self._size, movers)
        seen_moves = views[np.arange(len(moves)), moves]
        heads = self._dynamics(_with_moves(self.model, hidden, seen_moves))
        return self._inference(heads, -movers)  # MuZero is only for games whose sides alternate.

    def _inference(self, heads: dict[str, Array], to_move: Array) -> Inference:
        logits = np.take_along_axis(heads["policy"], self._encoder.views_for(self._size, to_move), 1)
        return Inference(Evaluation.of(heads | {"policy": logits}), heads["hidden"])


class LearnedTaskModel(LearnedModel):
    """Hidden states are vectors. Values and rewards are in the task's own units."""

    def __init__(
        self,
        model: Model,
        *,
        backend: str = "auto",
        threads: int = 1,
        device: str = "auto",
        feeder: FeederAddress | None = None,
    ) -> None:
        choice = choose(model, backend, device, threads, feeder)
        self.model = model
        self.actions: int = model.info.task["actions"]
        self.outputs = choice.outputs(model.graph)
        self._dynamics = choice.outputs(model.dynamics_graph)

    def __call__(self, observations: Array) -> Evaluation:
        return self.initial_inference(observations).evaluation

    def allowed_moves(self, observations: Array) -> Array:
        return np.ones(self.actions, np.bool_)

    def initial_inference(self, observations: Array) -> Inference:
        heads = self.outputs(observations)
        return Inference(Evaluation.of(heads), heads["hidden"])

    def recurrent_inference(self, hidden: Array, moves: Array, movers: Array) -> Inference:
        one_hot = np.eye(self.actions, dtype=np.float32)[moves]
        heads = self._dynamics(np.concatenate([hidden, one_hot], 1))
        return Inference(Evaluation.of(heads), heads["hidden"], heads["reward"])

    def exploration(self, observations: Array) -> Array:
        """[observations, actions]: the logits of the policy that cross-entropy exploration trains."""
        return self.outputs(observations)["explore"].copy()


def evaluator_for(
    model: Model,
    *,
    backend: str = "auto",
    threads: int = 1,
    cache: bool = True,
    device: str = "auto",
    feeder: FeederAddress | None = None,
) -> NetworkEvaluator:
    """The evaluator with which a board game's model plays as it was trained to."""
    if model.info.is_linear:
        return LinearEvaluator(model)
    kind = LearnedBoardModel if model.dynamics else NetworkEvaluator
    return kind(model, backend=backend, threads=threads, cache=cache, device=device, feeder=feeder)
