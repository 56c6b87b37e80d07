"""The evaluator that asks a network."""

import logging

import numpy as np

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError, suggestion
from fupan.engine.evaluation import Evaluation
from fupan.engine.games.symmetry import views
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward
from fupan.engine.inference.cache import Cache, answer, gather_unknown
from fupan.engine.inference.model import Model
from fupan.engine.inference.planes import input_planes, turned_back
from fupan.engine.inference.trial import fastest_backend, first_line

log = logging.getLogger(__name__)

CACHE_BYTES = 24 << 20


def check_backend(name: str) -> str:
    if name != "auto" and name not in BACKENDS:
        raise FupanError(f"unknown back end {name!r}; {suggestion(name, ['auto', *BACKENDS])}")
    return name


class NetworkEvaluator:
    """Evaluates states of any size. A back end that fails gives way to the reference, with a warning."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True) -> None:
        self.model, self._game, self._threads = model, model.game, threads
        self.backend = fastest_backend(model, threads) if check_backend(backend) == "auto" else backend
        self._cache_bytes, self._size = CACHE_BYTES * cache, 0
        self._forward: Forward | None = None

    def __call__(self, states: Array) -> Evaluation:
        count, size = len(states), int(states["size"][0])
        self._use_size(size)
        planes, turned = np.empty((count, self._game.planes, size * size), np.uint8), views(size)[0]
        keys, origins = np.empty(2 * count, np.int64), np.empty(count, np.int64)
        if unknown := gather_unknown(self._cache, states, turned, planes, keys, origins):
            heads = self.outputs(planes[:unknown].reshape(unknown, -1, size, size))
            absent = np.zeros(unknown, np.float32)
            fresh = Evaluation(heads["policy"], *[heads.get(head, absent) for head in Evaluation._fields[1:]])
        else:
            fresh = Evaluation.blank(0, size)
        result = Evaluation.blank(count, size)
        answer(self._cache, states, turned, keys, origins, fresh, result)
        return result

    def ownership(self, states: Array) -> Array | None:
        """[states, points] in [-1, 1] for the side to move, if the model has that head."""
        heads = self.outputs(input_planes(self._game, states))
        return turned_back(states, heads["ownership"]) if "ownership" in heads else None

    def outputs(self, planes: Array) -> dict[str, Array]:
        """The back end's own results, which the next call may overwrite."""
        self._use_size(planes.shape[-1])
        try:
            self._forward = self._forward or BACKENDS[self.backend](self.model, self._size, self._threads)
            return self._forward(planes)
        except Exception as error:  # The libraries' errors have no common base.
            if self.backend == REFERENCE:
                raise FupanError(f"the model cannot be run: {first_line(error)}") from error
            log.warning("the %s back end failed (%s); using %s", self.backend, first_line(error), REFERENCE)
            self.backend, self._forward = REFERENCE, None
            return self.outputs(planes)

    def _use_size(self, size: int) -> None:
        if size != self._size:
            self._size, self._forward = size, None
            self._cache = Cache.allocate(self._game, size, self._cache_bytes)
