"""ONNX Runtime's sessions on a GPU, with batches of fixed sizes."""

import hashlib
import logging
import shutil
from abc import abstractmethod
from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from fupan.engine.inference.backends.batching import PLAYING_BATCH, BatchedForward, Layout, Pending, fill
from fupan.engine.inference.backends.interface import INPUT, Graph, Shape
from fupan.engine.inference.backends.nvidia import rewriting
from fupan.engine.inference.backends.nvidia.providers import CUDA, TENSORRT, Provider, gpu_session
from fupan.engine.inference.backends.onnx_runtime import onnx_runtime
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import describe_device
from fupan.engine.system.machine import cache_folder, installed_version

log = logging.getLogger(__name__)

BATCH_SIZES = (4, 32, PLAYING_BATCH, 512)
KEPT_ENGINES = 16


def _cuda_provider(number: int) -> Provider:
    return CUDA, {
        "device_id": number,
        "cudnn_conv_algo_search": "HEURISTIC",  # The default times every algorithm, which takes seconds.
        "arena_extend_strategy": "kSameAsRequested",
    }


def _on_gpu(array: Array, number: int) -> Any:
    return onnx_runtime().OrtValue.ortvalue_from_numpy(array, "cuda", number)


class SessionForward(BatchedForward):
    """It has finished each batch by the time that `start` returns."""

    largest_batch = BATCH_SIZES[-1]

    def __init__(self, graph: Graph, shape: Shape, model: onnx.ModelProto) -> None:
        self._heads = graph.outputs
        self._shape = shape
        self._input_type = onnx.helper.tensor_dtype_to_np_dtype(
            model.graph.input[0].type.tensor_type.elem_type
        )
        for size in BATCH_SIZES[: BATCH_SIZES.index(PLAYING_BATCH) + 1]:
            outputs = self._run(np.zeros((size, *shape), self._input_type))
        self.layout = Layout.of(dict(zip(self._heads, outputs, strict=True)))

    def start(self, parts: Sequence[Array]) -> Pending:
        size = next(size for size in BATCH_SIZES if size >= sum(map(len, parts)))
        inputs = np.empty((size, *self._shape), self._input_type)
        count = fill(inputs, parts)
        return Pending(np.concatenate([output.reshape(size, -1) for output in self._run(inputs)], 1)[:count])

    @abstractmethod
    def _run(self, inputs: Array) -> Sequence[Array]:
        """Each head's output."""


class CudaSessions(SessionForward):
    """One for each size of batch, since a session plans its convolutions anew whenever the size changes.

    The first weights are part of the sessions, which can then fuse more. Any later ones are inputs.
    """

    def __init__(self, graph: Graph, shape: Shape, number: int, fp16: bool) -> None:
        self._number = number
        self._fp16 = fp16
        self._model = self._model_of(graph)
        self._sessions: dict[int, Any] = {}
        self._weights: dict[str, Any] = {}
        super().__init__(graph, shape, self._model)

    def take_weights(self, graph: Graph) -> None:
        if not self._weights:
            self._sessions.clear()
        self._model = self._model_of(graph)
        weights = rewriting.take_out_weights(self._model)
        self._weights = {name: _on_gpu(array, self._number) for name, array in weights.items()}

    def _model_of(self, graph: Graph) -> onnx.ModelProto:
        model = onnx.load_from_string(graph.content)
        return rewriting.in_fp16(model) if self._fp16 else model

    def _run(self, inputs: Array) -> Sequence[Array]:
        size = len(inputs)
        if size not in self._sessions:
            rewriting.fix_input_shape(self._model, self._shape, size)
            self._sessions[size] = gpu_session(
                self._model.SerializeToString(), [_cuda_provider(self._number)]
            )
        outputs: Sequence[Array] = self._sessions[size].run(self._heads, {INPUT: inputs} | self._weights)
        return outputs


class TensorRtSession(SessionForward):
    """In half precision. An engine has its weights built in, so each model has its own, in the cache."""

    def __init__(self, graph: Graph, shape: Shape, number: int) -> None:
        self._number = number
        self._shape = shape
        super().__init__(graph, shape, self._open(graph))

    def take_weights(self, graph: Graph) -> None:
        self._open(graph)

    def _open(self, graph: Graph) -> onnx.ModelProto:
        model = onnx.load_from_string(graph.content)
        rewriting.cast_input_first(model)
        rewriting.fix_input_shape(model, self._shape)
        content = model.SerializeToString()
        options = {"device_id": self._number, "trt_fp16_enable": True}
        options |= self._profile() | _cache_options(content, self._number)
        self._session = gpu_session(content, [(TENSORRT, options), _cuda_provider(self._number)])
        return model

    def _profile(self) -> dict[str, Any]:
        batches = {"min": BATCH_SIZES[0], "opt": PLAYING_BATCH, "max": BATCH_SIZES[-1]}
        lengths = "x".join(map(str, self._shape))
        return {f"trt_profile_{bound}_shapes": f"{INPUT}:{size}x{lengths}" for bound, size in batches.items()}

    def _run(self, inputs: Array) -> Sequence[Array]:
        outputs: Sequence[Array] = self._session.run(self._heads, {INPUT: inputs})
        return outputs


def _cache_options(content: bytes, number: int) -> dict[str, Any]:
    """ONNX Runtime knows an engine by the graph's names alone, so other weights need another folder.

    The timings of kernels are shared, which makes the engine for a network's next weights quicker to build.
    """
    builder = repr((describe_device(f"cuda:{number}"), installed_version("tensorrt-cu13-libs")))
    root = cache_folder() / "tensorrt" / _digest(builder.encode())
    folder = root / _digest(content)
    if not any(folder.glob("*.engine")):
        log.info("building a TensorRT engine, which may take minutes, and is done once for each model")
    folder.mkdir(parents=True, exist_ok=True)
    folder.touch()
    _drop_old_engines(root)
    return {
        "trt_engine_cache_enable": True,
        "trt_engine_cache_path": str(folder),
        "trt_timing_cache_enable": True,
        "trt_timing_cache_path": str(root),
    }


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()[:16]


def _drop_old_engines(root: Path) -> None:
    folders = sorted(filter(Path.is_dir, root.iterdir()), key=lambda folder: folder.stat().st_mtime_ns)
    for folder in folders[:-KEPT_ENGINES]:
        shutil.rmtree(folder, ignore_errors=True)
