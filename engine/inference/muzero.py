"""MuZero models at work: the first graph represents what is seen, and the second imagines what follows."""

import numpy as np

from fupan.engine.games.game import WHITE
from fupan.engine.games.position import sensible_moves
from fupan.engine.inference.backends import REFERENCE
from fupan.engine.inference.evaluator import NetworkEvaluator, check_backend
from fupan.engine.inference.model import Model
from fupan.engine.inference.planes import input_planes
from fupan.engine.inference.runner import Runner
from fupan.engine.search.evaluation import Evaluation, World
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import has_nvidia_gpu


class BoardWorld(NetworkEvaluator, World):
    """Hidden states are turned toward their side to move, as the input planes are."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True) -> None:
        super().__init__(model, backend=backend, threads=threads, cache=cache)
        self._dynamics = Runner(model.dynamics_graph, self.backend, threads)
        self.features = model.info.network["channels"]

    def choices(self, situations: Array) -> Array:
        return sensible_moves(situations)

    def represent(self, situations: Array) -> tuple[Evaluation, Array]:
        return self._verdict(self.outputs(input_planes(self._game, situations)), situations["to_move"])

    def imagine(self, hidden: Array, moves: Array, movers: Array) -> tuple[Evaluation, Array, Array]:
        (count, _, size, _), rows = hidden.shape, np.arange(len(hidden))
        kinds, points = np.divmod(self._views(size, movers)[rows, moves], size**2)
        # A plane for each kind of move, and a last one that the extra move fills.
        marks = np.zeros((count, len(self._game.steps) + 2, size**2), np.float32)
        marks[rows, kinds, points] = 1
        marks[:, -1] = marks[:, -1, :1]
        heads = self._dynamics(np.concatenate([hidden, marks.reshape(count, -1, size, size)], 1))
        return *self._verdict(heads, -movers), np.zeros(count, np.float32)

    def _views(self, size: int, movers: Array) -> Array:
        return np.asarray(self._game.views(size)[0, np.where(movers == WHITE, self._game.white_view, 0)])

    def _verdict(self, heads: dict[str, Array], movers: Array) -> tuple[Evaluation, Array]:
        logits = np.take_along_axis(heads["policy"], self._views(heads["hidden"].shape[-1], movers), 1)
        return Evaluation.of(heads | {"policy": logits}), heads["hidden"]


class TaskWorld(World):
    """Hidden states are vectors. Values and rewards are in the task's own units."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1) -> None:
        if check_backend(backend) == "auto":  # On a CPU, small dense layers are bound by the cost of a call.
            backend = "cuda" if has_nvidia_gpu() else REFERENCE
        self.model, self.outputs = model, Runner(model.graph, backend, threads)
        self._dynamics = Runner(model.dynamics_graph, backend, threads)
        self.actions: int = model.info.task["actions"]

    def __call__(self, situations: Array) -> Evaluation:
        return self.represent(situations)[0]

    def choices(self, situations: Array) -> Array:
        return np.ones(self.actions, np.bool_)

    def represent(self, situations: Array) -> tuple[Evaluation, Array]:
        heads = self.outputs(situations)
        return Evaluation.of(heads), heads["hidden"]

    def imagine(self, hidden: Array, moves: Array, movers: Array) -> tuple[Evaluation, Array, Array]:
        heads = self._dynamics(np.concatenate([hidden, np.eye(self.actions, dtype=np.float32)[moves]], 1))
        return Evaluation.of(heads), heads["hidden"], heads["reward"]

    def exploration(self, situations: Array) -> Array:
        return self.outputs(situations)["explore"].copy()


def evaluator_for(
    model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True
) -> NetworkEvaluator:
    """The evaluator with which a board game's model plays as it was trained to."""
    kind = BoardWorld if model.dynamics else NetworkEvaluator
    return kind(model, backend=backend, threads=threads, cache=cache)
