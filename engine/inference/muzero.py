"""MuZero's models at work. One graph is the representation function, and a second is the dynamics."""

import numpy as np

from fupan.engine.games.position import sensible_moves
from fupan.engine.inference.backends import REFERENCE, Shape, check_backend
from fupan.engine.inference.evaluator import NetworkEvaluator, probe_for
from fupan.engine.inference.model import Model
from fupan.engine.inference.runner import Runner
from fupan.engine.inference.vetting import Probe
from fupan.engine.search.evaluation import Evaluation, Inference, LearnedModel
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import has_nvidia_gpu


class LearnedBoardModel(NetworkEvaluator, LearnedModel):
    """Hidden states are boards of features, turned toward their side to move as the input planes are."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True) -> None:
        super().__init__(model, backend=backend, threads=threads, cache=cache)
        self._dynamics = Runner(model.dynamics_graph, self._backends, self.threads, self._dynamics_probe)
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
        heads = self._dynamics(self._with_moves(hidden, seen_moves))
        return self._inference(heads, -movers)  # MuZero is only for games whose sides alternate.

    def _dynamics_probe(self, shape: Shape) -> Probe:
        """The hidden states of the first graph's probe, each with its likeliest move."""
        heads = probe_for(self.model, shape).expected
        return Probe.of(
            self.model.dynamics_graph, self._with_moves(heads["hidden"], heads["policy"].argmax(1))
        )

    def _with_moves(self, hidden: Array, moves: Array) -> Array:
        """The dynamics' input: the features, a plane for each kind of move, and one for the extra move."""
        count, _, rows, columns = hidden.shape
        kinds, points = np.divmod(moves, rows * columns)
        extra = len(self._encoder.game.steps) + 1
        marks = np.zeros((count, extra + 1, rows * columns), np.float32)
        marks[np.arange(count), kinds, points] = 1
        marks[kinds == extra, extra] = 1
        return np.concatenate([hidden, marks.reshape(count, -1, rows, columns)], 1)

    def _inference(self, heads: dict[str, Array], to_move: Array) -> Inference:
        logits = np.take_along_axis(heads["policy"], self._encoder.views_for(self._size, to_move), 1)
        return Inference(Evaluation.of(heads | {"policy": logits}), heads["hidden"])


class LearnedTaskModel(LearnedModel):
    """Hidden states are vectors. Values and rewards are in the task's own units."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1) -> None:
        if check_backend(backend) == "auto":  # On a CPU, small dense layers are bound by the cost of a call.
            backend = "cuda" if has_nvidia_gpu() else REFERENCE
        self.model = model
        self.actions: int = model.info.task["actions"]
        self.outputs = Runner(model.graph, [backend], threads)
        self._dynamics = Runner(model.dynamics_graph, [backend], threads)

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
    model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True
) -> NetworkEvaluator:
    """The evaluator with which a board game's model plays as it was trained to."""
    kind = LearnedBoardModel if model.dynamics else NetworkEvaluator
    return kind(model, backend=backend, threads=threads, cache=cache)
