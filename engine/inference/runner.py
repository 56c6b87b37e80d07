"""One graph on the best back end that is fit to run it."""

import logging
import weakref
from collections.abc import Callable, Sequence
from functools import cache
from typing import Protocol

from fupan.engine.inference import spares
from fupan.engine.inference.backends import BACKENDS, FOR_A_GPU, REFERENCE, Forward, Graph, Shape
from fupan.engine.inference.vetting import Probe, inaccuracy
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import CPU, describe_device, is_out_of_memory
from fupan.engine.system.errors import FupanError, first_line

log = logging.getLogger(__name__)

ProbeMaker = Callable[[Shape], Probe]


class Outputs(Protocol):
    """From inputs of any shape to each head's output, which the next call may overwrite."""

    @property
    def backend(self) -> str: ...

    @property
    def device(self) -> str: ...

    def __call__(self, batch: Array) -> dict[str, Array]: ...


def describe_outputs(outputs: Outputs) -> str:
    return f"{outputs.backend} on {describe_device(outputs.device)}"


@cache
def _warn_once(message: str) -> None:
    """A run loads a new model at every iteration."""
    log.warning("%s", message)


def _describe_failure(backend: str, device: str, error: Exception) -> str:
    if is_out_of_memory(error) and device != CPU:
        place = describe_device(device)
        return f"the {backend} back end ran out of memory on {place}, and needs a smaller network or board"
    return f"the {backend} back end failed ({first_line(error)})"


class Runner:
    """The `Outputs` of a graph in this process.

    It uses the first of `backends` that works and that agrees with the reference on the `probe` for that
    shape. A single one is the user's choice, and is kept with a warning if it disagrees.
    """

    def __init__(
        self,
        graph: Graph,
        backends: Sequence[str],
        threads: int,
        probe: ProbeMaker | None = None,
        device: str = CPU,
        or_reference: bool = True,
    ) -> None:
        """`device` is for those of the back ends that take one."""
        self._graph = graph
        self._insist = len(backends) == 1
        self._backends = [*backends, REFERENCE] if or_reference else list(backends)
        self._threads = threads
        self._probe = probe
        self._device = device
        self._shape: Shape = ()
        self._forward: Forward | None = None
        self._give_back: Callable[[], object] = lambda: None

    @property
    def backend(self) -> str:
        return self._backends[0]

    @property
    def device(self) -> str:
        return self._device if self.backend in FOR_A_GPU else CPU

    def __call__(self, batch: Array) -> dict[str, Array]:
        forward = self.forward_for(batch.shape[1:])
        try:
            return forward(batch)
        except Exception as error:  # The libraries' errors have no common base.
            self._give_way(error)
            return self(batch)

    def forward_for(self, shape: Shape) -> Forward:
        while self._forward is None or shape != self._shape:
            self._shape = shape
            try:
                self._forward = self._vetted(self._open())
            except Exception as error:
                self._give_way(error)
        return self._forward

    def _open(self) -> Forward:
        self._give_back()
        if self.backend not in FOR_A_GPU:
            return BACKENDS[self.backend](self._graph, self._shape, self._threads)
        loan = spares.borrow(self.backend, self._graph, self._shape, self._threads, self._device)
        self._give_back = weakref.finalize(self, loan.give_back)
        return loan.forward

    def _vetted(self, forward: Forward) -> Forward | None:
        """None if the next back end is to be tried."""
        if self.backend == REFERENCE or self._probe is None:
            return forward
        fault = inaccuracy(forward, self._probe(self._shape))
        if not fault:
            return forward
        complaint = f"the {self.backend} back end gets this model's {fault} wrong"
        if self._insist or len(self._backends) == 1:
            _warn_once(f"{complaint}; auto would choose another" if self._insist else complaint)
            return forward
        self._backends.pop(0)
        log.debug("%s; using %s", complaint, self.backend)  # Nobody asked for it, and nothing is amiss.
        return None

    def _give_way(self, error: Exception) -> None:
        self._forward = None
        if self.backend == REFERENCE:
            raise FupanError(f"the model cannot be run: {first_line(error)}") from error
        failure = _describe_failure(self.backend, self.device, error)
        if len(self._backends) == 1:
            raise FupanError(failure) from error
        self._backends.pop(0)
        log.warning("%s; using %s", failure, self.backend)
