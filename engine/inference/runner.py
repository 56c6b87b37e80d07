"""One graph on the best back end that is fit to run it."""

import logging
from collections.abc import Callable, Sequence
from functools import cache

from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, Graph, Shape
from fupan.engine.inference.vetting import Probe, inaccuracy
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, first_line

log = logging.getLogger(__name__)


@cache
def _warn_once(message: str) -> None:
    """A run loads a new model at every iteration."""
    log.warning("%s", message)


class Runner:
    """Takes any shape of input.

    It uses the first of `backends` that works and that agrees with the reference on the `probe` for that
    shape. A single one is the user's choice, and is kept with a warning if it disagrees.
    """

    def __init__(
        self,
        graph: Graph,
        backends: Sequence[str],
        threads: int,
        probe: Callable[[Shape], Probe] | None = None,
    ) -> None:
        self._graph = graph
        self._insist = len(backends) == 1
        self._backends = [*backends, REFERENCE]
        self._threads = threads
        self._probe = probe
        self._shape: Shape = ()
        self._forward: Forward | None = None

    @property
    def backend(self) -> str:
        return self._backends[0]

    def __call__(self, batch: Array) -> dict[str, Array]:
        """The back end's own results, which the next call may overwrite."""
        try:
            if self._forward is None or batch.shape[1:] != self._shape:
                self._forward = self._open(batch.shape[1:])
                self._shape = batch.shape[1:]
            return self._forward(batch)
        except Exception as error:  # The libraries' errors have no common base.
            if self.backend == REFERENCE:
                raise FupanError(f"the model cannot be run: {first_line(error)}") from error
            failed = self._backends.pop(0)
            log.warning("the %s back end failed (%s); using %s", failed, first_line(error), self.backend)
            self._forward = None
            return self(batch)

    def _open(self, shape: Shape) -> Forward:
        while True:
            forward = BACKENDS[self.backend](self._graph, shape, self._threads)
            if self.backend == REFERENCE or self._probe is None:
                return forward
            fault = inaccuracy(forward, self._probe(shape))
            if not fault:
                return forward
            complaint = f"the {self.backend} back end gets this model's {fault} wrong"
            if self._insist:
                _warn_once(f"{complaint}; auto would choose another")
                return forward
            self._backends.pop(0)
            _warn_once(f"{complaint}; using {self.backend}")
