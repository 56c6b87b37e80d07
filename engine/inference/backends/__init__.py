"""The ways of running a graph, by the names that `--backend` takes."""

from collections.abc import Callable
from functools import partial
from importlib.util import find_spec

from fupan.engine.inference.backends import nvidia, onnx_runtime, open_vino, pytorch
from fupan.engine.inference.backends.interface import INPUT, Backend, Forward, Graph, Shape
from fupan.engine.system.devices import CPU, kind_of, nvidia_gpus
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.system.machine import has_bf16, installed_version

__all__ = [
    "BACKENDS",
    "FOR_A_GPU",
    "INPUT",
    "REFERENCE",
    "Forward",
    "Graph",
    "Shape",
    "check_backend",
    "gpu_backends",
    "open_backend",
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
    "cuda": nvidia.on_cuda,
    "cuda-fp16": partial(nvidia.on_cuda, fp16=True),
    "tensorrt": nvidia.on_tensorrt,
    "torch": pytorch.on_device,
    "torch-fp16": partial(pytorch.on_device, fp16=True),
}

FOR_A_GPU = {
    "cuda": ["cuda"],
    "cuda-fp16": ["cuda"],
    "tensorrt": ["cuda"],
    "torch": ["cuda", "mps", CPU],
    "torch-fp16": ["cuda", "mps", CPU],
}
"""The back ends that also take a device, with the kinds that they run on. Each gives a `BatchedForward`."""


def open_backend(name: str, graph: Graph, shape: Shape, threads: int, device: str) -> Forward:
    backend: Callable[..., Forward] = BACKENDS[name]
    return backend(graph, shape, threads, device) if name in FOR_A_GPU else backend(graph, shape, threads)


def check_backend(name: str) -> str:
    if name != "auto" and name not in BACKENDS:
        raise FupanError(f"unknown back end {name!r}; {suggestion(name, ['auto', *BACKENDS])}")
    return name


def gpu_backends(device: str) -> list[str]:
    """Those that are installed for a GPU. TensorRT, which builds for minutes, is used only by name."""
    names = []
    if kind_of(device) == "cuda" and installed_version("onnxruntime-gpu"):
        names += ["cuda", "cuda-fp16"]
    if device != CPU and find_spec("torch"):
        names += ["torch", "torch-fp16"]
    return names


def promising_backends(graph: Graph, device: str = "auto") -> list[str]:
    """Those worth a trial on `device`. With auto, they are those of the CPU and of an NVIDIA GPU."""
    if device == "auto":
        return _cpu_backends(graph) + (gpu_backends("cuda") if nvidia_gpus() else [])
    return _cpu_backends(graph) if device == CPU else gpu_backends(device)


def _cpu_backends(graph: Graph) -> list[str]:
    """The reference first."""
    openvino = find_spec("openvino") is not None
    usable = {
        "openvino": openvino,
        "openvino-bf16": openvino and has_bf16(),
        "openvino-int8": openvino and graph.is_calibrated,
        "numba-int8": graph.is_calibrated,
    }
    return [name for name in BACKENDS if name not in FOR_A_GPU and usable.get(name, True)]
