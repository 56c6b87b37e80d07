"""A program with its batches: their fixed sizes, their way to the device and back, and CUDA's graphs."""

import threading
from collections.abc import Sequence
from math import ceil, prod
from typing import NamedTuple

import torch
from torch import Tensor

from fupan.engine.inference.backends.batching import PLAYING_BATCH, BatchedForward, Layout, Pending, fill
from fupan.engine.inference.backends.interface import Graph, Shape
from fupan.engine.inference.backends.pytorch.program import Program
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import kind_of, number_of, why_absent

SMALLEST_STEP = 16
STEPS_TO_DOUBLE = 8
"""The sizes from one power of two to the next. Padding then wastes 4% of a large batch on average."""
LARGEST_BATCH = 2048
BATCH_MULTIPLICATIONS = 2e12
"""A large network's largest batch has about this much work, which fills any GPU."""

_LAUNCHING = threading.Lock()
"""A process may capture one CUDA graph at a time, and streams may be shared between threads."""


def why_unusable(device: str) -> str | None:
    """None if torch can run on it."""
    if device == "mps" and not torch.backends.mps.is_available():
        return why_absent(device) or "torch cannot use Apple's GPU on this version of macOS"
    if kind_of(device) != "cuda" or (
        torch.cuda.is_available() and number_of(device) < torch.cuda.device_count()
    ):
        return None
    if absent := why_absent(device):
        return absent
    if not torch.backends.cuda.is_built():
        return f"torch {torch.__version__} was built without CUDA"
    return f"torch cannot start CUDA {torch.version.cuda}; the driver or the GPU may be too old for it"


def power_of_two(count: int) -> int:
    """The least that is `count` or more."""
    return 1 << (count - 1).bit_length()


def padded_size(count: int) -> int:
    """The size of the batch in which so many positions run."""
    if count <= SMALLEST_STEP:
        return power_of_two(count)
    step = max(SMALLEST_STEP, power_of_two(count) // 2 // STEPS_TO_DOUBLE)
    return ceil(count / step) * step


class TorchForward(BatchedForward):
    """On MPS or the CPU. It has finished each batch by the time that `start` returns."""

    def __init__(self, graph: Graph, shape: Shape, device: torch.device, precision: torch.dtype) -> None:
        self._shape = shape
        self._device = device
        self._program = Program(graph, device, precision)
        affordable = graph.positions_within(BATCH_MULTIPLICATIONS, prod(shape[1:]))
        self.largest_batch = min(LARGEST_BATCH, power_of_two(max(SMALLEST_STEP, affordable)))
        heads = self._program(self._blank_inputs(1))
        self.layout = Layout({name: tuple(output.shape[1:]) for name, output in heads.items()})

    def take_weights(self, graph: Graph) -> None:
        self._program.take_weights(graph)

    def start(self, parts: Sequence[Array]) -> Pending:
        inputs, count = self._padded(parts)
        with _LAUNCHING:
            return Pending(self._rows(inputs.to(self._device)).cpu().numpy()[:count])

    def _blank_inputs(self, size: int) -> Tensor:
        return torch.zeros((size, *self._shape), dtype=self._program.input_type, device=self._device)

    def _on_host(self, shape: Shape, dtype: torch.dtype) -> Tensor:
        """Pinned for CUDA. torch reuses such memory, but never while a copy that it has queued needs it."""
        return torch.empty(shape, dtype=dtype, pin_memory=self._device.type == "cuda")

    def _padded(self, parts: Sequence[Array]) -> tuple[Tensor, int]:
        """A batch on the host, and the count of the positions in it."""
        size = padded_size(sum(map(len, parts)))
        inputs = self._on_host((size, *self._shape), self._program.input_type)
        return inputs, fill(inputs.numpy(), parts)

    def _rows(self, inputs: Tensor) -> Tensor:
        return torch.cat([output.reshape(len(inputs), -1) for output in self._program(inputs).values()], 1)


class Capture(NamedTuple):
    """All the kernels for one size of batch. A replay reads `inputs`, and writes `rows`."""

    graph: torch.cuda.CUDAGraph
    inputs: Tensor
    rows: Tensor


class CudaForward(TorchForward):
    """`start` only queues a copy in, a replay and a copy out, which its own stream keeps in order."""

    def __init__(self, graph: Graph, shape: Shape, device: torch.device, precision: torch.dtype) -> None:
        self._stream = torch.cuda.Stream(device)
        self._captures: dict[int, Capture] = {}
        with _LAUNCHING, torch.cuda.device(device), torch.cuda.stream(self._stream):
            super().__init__(graph, shape, device, precision)
            for count in range(min(PLAYING_BATCH, self.largest_batch), 0, -1):
                self._capture_for(padded_size(count))

    def take_weights(self, graph: Graph) -> None:
        with _LAUNCHING, torch.cuda.device(self._device), torch.cuda.stream(self._stream):
            super().take_weights(graph)

    def start(self, parts: Sequence[Array]) -> Pending:
        with _LAUNCHING, torch.cuda.device(self._device), torch.cuda.stream(self._stream):
            inputs, count = self._padded(parts)
            capture = self._capture_for(len(inputs))
            capture.inputs.copy_(inputs, non_blocking=True)
            capture.graph.replay()
            rows = self._on_host(capture.rows.shape, torch.float32)
            rows.copy_(capture.rows, non_blocking=True)
            done = self._stream.record_event()
        return Pending(rows.numpy()[:count], done.query, done.synchronize)

    def _capture_for(self, size: int) -> Capture:
        """The captures share their memory. The largest comes first, so that the others fit its blocks."""
        if size > max(self._captures, default=0):
            self._stream.synchronize()
            self._captures.clear()
            self._memory_pool = torch.cuda.graph_pool_handle()
            self._capture(power_of_two(size))
        if size not in self._captures:
            self._capture(size)
        return self._captures[size]

    def _capture(self, size: int) -> None:
        inputs = self._blank_inputs(size)
        self._rows(inputs)  # It copies constants and has cuDNN choose its kernels, which a capture cannot do.
        graph = torch.cuda.CUDAGraph()
        with torch.cuda.graph(graph, self._memory_pool, self._stream, capture_error_mode="thread_local"):
            rows = self._rows(inputs)
        self._captures[size] = Capture(graph, inputs, rows)
