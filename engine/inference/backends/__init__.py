"""The ways of running a graph, by the names that `--backend` takes."""

from functools import partial
from importlib.util import find_spec

from fupan.engine.inference.backends import onnx_runtime, open_vino
from fupan.engine.inference.backends.interface import INPUT, Backend, Forward, Graph, Shape
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.system.machine import has_bf16, has_nvidia_gpu

__all__ = [
    "BACKENDS",
    "INPUT",
    "REFERENCE",
    "Forward",
    "Graph",
    "Shape",
    "check_backend",
    "promising_backends",
]

REFERENCE = "onnxruntime"
"""Runs everywhere, in fp32."""


def _in_numba(graph: Graph, shape: Shape, threads: int) -> Forward:
    from fupan.engine.inference.backends.numba_int8 import CompiledNetwork  # which takes a while to import

    return CompiledNetwork(graph, shape, threads)


BACKENDS: dict[str, Backend] = {
    REFERENCE: onnx_runtime.on_cpu,
    "openvino": partial(open_vino.on_cpu, precision="fp32"),
    "openvino-bf16": partial(open_vino.on_cpu, precision="bf16"),
    "openvino-int8": partial(open_vino.on_cpu, precision="int8"),
    "numba-int8": _in_numba,
    "cuda": onnx_runtime.on_cuda,
    "cuda-fp16": partial(onnx_runtime.on_cuda, fp16=True),
    "tensorrt": onnx_runtime.on_tensorrt,
}


def check_backend(name: str) -> str:
    if name != "auto" and name not in BACKENDS:
        raise FupanError(f"unknown back end {name!r}; {suggestion(name, ['auto', *BACKENDS])}")
    return name


def promising_backends(graph: Graph) -> list[str]:
    """Those worth a trial on this machine, the reference first."""
    openvino = find_spec("openvino") is not None
    gpu = has_nvidia_gpu()
    usable = {
        "openvino": openvino,
        "openvino-bf16": openvino and has_bf16(),
        "openvino-int8": openvino and graph.is_calibrated,
        "numba-int8": graph.is_calibrated,
        "cuda": gpu,
        "cuda-fp16": gpu,
        "tensorrt": gpu,
    }
    return [name for name in BACKENDS if usable.get(name, True)]
