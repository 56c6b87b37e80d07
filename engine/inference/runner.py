"""One graph on one back end."""

import logging

from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, Graph
from fupan.engine.inference.trial import first_line
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError

log = logging.getLogger(__name__)


class Runner:
    """Takes any shape of input. A back end that fails gives way to the reference, with a warning."""

    def __init__(self, graph: Graph, backend: str, threads: int) -> None:
        self._graph = graph
        self.backend = backend
        self._threads = threads
        self._shape: tuple[int, ...] = ()
        self._forward: Forward | None = None

    def __call__(self, batch: Array) -> dict[str, Array]:
        """The back end's own results, which the next call may overwrite."""
        try:
            if self._forward is None or batch.shape[1:] != self._shape:
                self._forward = BACKENDS[self.backend](self._graph, batch.shape[1:], self._threads)
                self._shape = batch.shape[1:]
            return self._forward(batch)
        except Exception as error:  # The libraries' errors have no common base.
            if self.backend == REFERENCE:
                raise FupanError(f"the model cannot be run: {first_line(error)}") from error
            log.warning("the %s back end failed (%s); using %s", self.backend, first_line(error), REFERENCE)
            self.backend = REFERENCE
            self._forward = None
            return self(batch)
