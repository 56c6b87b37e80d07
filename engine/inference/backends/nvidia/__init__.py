"""ONNX Runtime on an NVIDIA GPU, by its CUDA or its TensorRT provider. Neither needs torch."""

from fupan.engine.inference.backends.batching import BatchedForward
from fupan.engine.inference.backends.interface import Graph, Shape
from fupan.engine.system.devices import number_of


def on_cuda(
    graph: Graph, shape: Shape, threads: int, device: str = "cuda", fp16: bool = False
) -> BatchedForward:
    from fupan.engine.inference.backends.nvidia.forwards import CudaSessions  # onnx takes a while to import.

    return CudaSessions(graph, shape, number_of(device), fp16)


def on_tensorrt(graph: Graph, shape: Shape, threads: int, device: str = "cuda") -> BatchedForward:
    from fupan.engine.inference.backends.nvidia.forwards import TensorRtSession

    return TensorRtSession(graph, shape, number_of(device))
