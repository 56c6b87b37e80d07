"""The evaluator that asks a network."""

import numpy as np

from fupan.engine.inference.backends import BACKENDS
from fupan.engine.inference.cache import Cache, answer, gather_unknown
from fupan.engine.inference.model import Model
from fupan.engine.inference.planes import input_planes, turned_back
from fupan.engine.inference.runner import Runner
from fupan.engine.inference.trial import fastest_backend
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, suggestion

CACHE_BYTES = 24 << 20


def check_backend(name: str) -> str:
    if name != "auto" and name not in BACKENDS:
        raise FupanError(f"unknown back end {name!r}; {suggestion(name, ['auto', *BACKENDS])}")
    return name


class NetworkEvaluator:
    """Evaluates a game's states, of any size."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True) -> None:
        self.model, self._game = model, model.game
        backend = fastest_backend(model, threads) if check_backend(backend) == "auto" else backend
        self.outputs = Runner(model.graph, backend, threads)
        self._cache_bytes, self._size = CACHE_BYTES * cache, 0

    @property
    def backend(self) -> str:
        return self.outputs.backend

    def __call__(self, states: Array) -> Evaluation:
        count, size = len(states), int(states["size"][0])
        if size != self._size:
            self._size, self._cache = size, Cache.allocate(self._game, size, self._cache_bytes)
        planes, turned = np.empty((count, self._game.planes, size**2), np.uint8), self._game.views(size)[0]
        keys, origins = np.empty(2 * count, np.int64), np.empty(count, np.int64)
        if unknown := gather_unknown(self._cache, states, turned, planes, keys, origins):
            fresh = Evaluation.of(self.outputs(planes[:unknown].reshape(unknown, -1, size, size)))
        else:
            fresh = Evaluation.blank(0, turned.shape[1])
        result = Evaluation.blank(count, turned.shape[1])
        answer(self._cache, states, turned, keys, origins, fresh, result)
        return result

    def ownership(self, states: Array) -> Array | None:
        """[states, points] in [-1, 1] for the side to move, if the model has that head."""
        return self._head("ownership", states) if "ownership" in self.model.info.heads else None

    def exploration(self, states: Array) -> Array:
        """[states, moves]: the logits of the policy that cross-entropy exploration trains."""
        return self._head("explore", states)

    def _head(self, name: str, states: Array) -> Array:
        return turned_back(states, self.outputs(input_planes(self._game, states))[name])
