"""What passes between the feeder and a client. Each connection is for one graph and one shape of input.

1. The client sends its `Order`.
2. If the feeder has no such network yet, it sends None, and the client sends the graph and its probe.
3. The feeder sends `Terms`, or a sentence that says why it cannot run the graph.
4. The client sends the name of a new `Mailbox`, and the feeder answers once it has opened that.
5. For each batch, the client puts the inputs there and sends their count. The feeder puts the outputs there
   and sends an empty message, or it sends a sentence.
"""

from math import prod
from multiprocessing.shared_memory import SharedMemory
from typing import NamedTuple

import numpy as np

from fupan.engine.inference.backends import Shape
from fupan.engine.inference.backends.batching import Layout

COUNT_BYTES = 4
DONE = b""


class FeederAddress(NamedTuple):
    """With it, any process of this machine can be a client."""

    socket: str | tuple[str, int]
    key: bytes


class Order(NamedTuple):
    """Clients with equal orders share a network, and its batches."""

    digest: bytes
    """Of the graph, with its weights."""
    shape: Shape
    input_type: str
    backends: tuple[str, ...]
    device: str


class Terms(NamedTuple):
    """How the feeder runs a graph."""

    backend: str
    layout: Layout
    largest_batch: int


class Mailbox:
    """Shared memory for one batch's `inputs`, and its `rows` of outputs. No view of them may outlive it."""

    def __init__(self, order: Order, terms: Terms, name: str | None = None) -> None:
        """Without the `name` of the other side's, it is a new one."""
        inputs_shape = (terms.largest_batch, *order.shape)
        rows_shape = (terms.largest_batch, terms.layout.width)
        rows_bytes = prod(rows_shape) * np.float32().itemsize
        inputs_bytes = prod(inputs_shape) * np.dtype(order.input_type).itemsize
        memory = SharedMemory(name, create=name is None, size=rows_bytes + inputs_bytes)
        self.rows = np.ndarray(rows_shape, np.float32, memory.buf)
        self.inputs = np.ndarray(inputs_shape, order.input_type, memory.buf, offset=rows_bytes)
        self.memory = memory  # Last, so that it is dropped after the views.
