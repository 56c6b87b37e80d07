"""A searching process's end. It imports no GPU library, and opens no context."""

import hashlib
from collections.abc import Sequence
from multiprocessing.connection import Client

import numpy as np

from fupan.engine.inference.backends import Graph
from fupan.engine.inference.backends.batching import in_parts
from fupan.engine.inference.feeding.protocol import COUNT_BYTES, DONE, FeederAddress, Mailbox, Order, Terms
from fupan.engine.inference.runner import ProbeMaker
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import DeviceError


class FedOutputs:
    """The `Outputs` of a graph that the feeder runs. The connection closes when this is dropped."""

    def __init__(
        self,
        graph: Graph,
        backends: Sequence[str],
        probe: ProbeMaker | None,
        device: str,
        feeder: FeederAddress,
    ) -> None:
        self.backend = backends[0]
        self.device = device
        self._graph = graph
        self._backends = tuple(backends)
        self._probe = probe
        self._feeder = feeder
        self._shape: tuple[int, ...] | None = None

    def __call__(self, batch: Array) -> dict[str, Array]:
        try:
            if batch.shape[1:] != self._shape:
                self._connect(batch)
            rows = [self._rows(part) for part in in_parts(batch, self._terms.largest_batch)]
        except (EOFError, ConnectionError, FileNotFoundError) as error:
            raise DeviceError("the process that feeds the GPU has died; the same command resumes") from error
        return self._terms.layout.unpack(np.concatenate(rows))

    def _connect(self, batch: Array) -> None:
        digest = hashlib.sha256(self._graph.content).digest()
        order = Order(digest, batch.shape[1:], batch.dtype.str, self._backends, self.device)
        self._shape = None
        self._connection = Client(self._feeder.socket, authkey=self._feeder.key)
        self._terms = self._place(order)
        self._mailbox = Mailbox(order, self._terms)
        try:
            self._connection.send(self._mailbox.memory.name)
            self._connection.recv_bytes()
        finally:
            self._mailbox.memory.unlink()  # The memory lasts while it is mapped, and no longer.
        self.backend = self._terms.backend
        self._shape = order.shape

    def _place(self, order: Order) -> Terms:
        self._connection.send(order)
        answer: Terms | str | None = self._connection.recv()
        if answer is None:
            self._connection.send((self._graph, self._probe(order.shape) if self._probe else None))
            answer = self._connection.recv()
        if not isinstance(answer, Terms):
            raise DeviceError(answer)
        return answer

    def _rows(self, inputs: Array) -> Array:
        count = len(inputs)
        self._mailbox.inputs[:count] = inputs
        self._connection.send_bytes(count.to_bytes(COUNT_BYTES))
        answer = self._connection.recv_bytes()
        if answer != DONE:
            raise DeviceError(answer.decode())
        return self._mailbox.rows[:count].copy()
