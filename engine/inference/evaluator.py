"""The evaluator that asks a network."""

import logging

import numpy as np

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError, suggestion
from fupan.engine.evaluation import Evaluation
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward
from fupan.engine.inference.cache import CachedForward
from fupan.engine.inference.model import Model
from fupan.engine.inference.planes import input_planes, turned_back
from fupan.engine.inference.trial import fastest_backend, first_line

log = logging.getLogger(__name__)

CACHE_BYTES = 32 << 20


def check_backend(name: str) -> str:
    if name != "auto" and name not in BACKENDS:
        raise FupanError(f"unknown back end {name!r}; {suggestion(name, ['auto', *BACKENDS])}")
    return name


class NetworkEvaluator:
    """Evaluates states of any size. A back end that fails gives way to the reference, with a warning."""

    def __init__(self, model: Model, *, backend: str = "auto", threads: int = 1, cache: bool = True) -> None:
        self.model, self._threads, self._cached = model, threads, cache
        self.backend = fastest_backend(model, threads) if check_backend(backend) == "auto" else backend
        self._ready: dict[int, Forward] = {}  # for the one size in use

    def __call__(self, states: Array) -> Evaluation:
        outputs = self.outputs(input_planes(self.model.game, states))
        absent = np.zeros(len(states), np.float32)
        scalars = (outputs.get(head, absent) for head in Evaluation._fields[1:])
        return Evaluation(turned_back(states, outputs["policy"]), *scalars)

    def ownership(self, states: Array) -> Array | None:
        """[states, points] in [-1, 1] for the side to move, if the model has that head."""
        outputs = self.outputs(input_planes(self.model.game, states))
        return turned_back(states, outputs["ownership"]) if "ownership" in outputs else None

    def outputs(self, planes: Array) -> dict[str, Array]:
        size = planes.shape[-1]
        try:
            if size not in self._ready:
                self._ready = {size: self._open(size)}
            return self._ready[size](planes)
        except Exception as error:  # The libraries' errors have no common base.
            if self.backend == REFERENCE:
                raise FupanError(f"the model cannot be run: {first_line(error)}") from error
            log.warning("the %s back end failed (%s); using %s", self.backend, first_line(error), REFERENCE)
            self.backend, self._ready = REFERENCE, {}
            return self.outputs(planes)

    def _open(self, size: int) -> Forward:
        forward = BACKENDS[self.backend](self.model, size, self._threads)
        return CachedForward(forward, CACHE_BYTES // (8 * size**2 + 32)) if self._cached else forward
