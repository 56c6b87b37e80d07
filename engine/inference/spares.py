"""Back ends whose model is no longer in use. The next model of their structure only brings its weights.

That saves a run, at every iteration, the building of sessions and the capture of CUDA graphs.
"""

import hashlib
import threading
from typing import NamedTuple

from fupan.engine.inference.backends import Graph, Shape, open_backend
from fupan.engine.inference.backends.batching import BatchedForward

MOST_SPARES = 8


class Kind(NamedTuple):
    """All that two models must share, for one's back end to serve the other."""

    backend: str
    device: str
    shape: Shape
    structure: bytes


class Loan(NamedTuple):
    """A back end, until `give_back` is called."""

    kind: Kind
    forward: BatchedForward

    def give_back(self) -> None:
        """The garbage collector may call this at any moment, so it takes no lock and frees nothing."""
        _spares.append(self)


_spares: list[Loan] = []
_choosing = threading.Lock()


def borrow(backend: str, graph: Graph, shape: Shape, threads: int, device: str) -> Loan:
    """`backend` is one of those for a GPU."""
    kind = Kind(backend, device, shape, _structure_of(graph))
    with _choosing:
        del _spares[:-MOST_SPARES]
        spare = next((spare for spare in _spares if spare.kind == kind), None)
        if spare:
            _spares.remove(spare)
    if spare:
        spare.forward.take_weights(graph)
        return spare
    forward = open_backend(backend, graph, shape, threads, device)
    assert isinstance(forward, BatchedForward)
    return Loan(kind, forward)


def _structure_of(graph: Graph) -> bytes:
    """A digest of all but the values of the weights."""
    import onnx

    proto = onnx.load_from_string(graph.content).graph
    for tensor in proto.initializer:
        if tensor.data_type == onnx.TensorProto.FLOAT:
            tensor.ClearField("raw_data")
    return hashlib.sha256(proto.SerializeToString() + repr(graph.outputs).encode()).digest()
