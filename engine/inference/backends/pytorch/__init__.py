"""Runs an ONNX graph in torch, which is imported on first use: on CUDA, on Apple's MPS or on the CPU."""

from importlib.util import find_spec

from fupan.engine.inference.backends.batching import BatchedForward
from fupan.engine.inference.backends.interface import Graph, Shape
from fupan.engine.system.devices import CPU, kind_of, number_of


def on_device(
    graph: Graph, shape: Shape, threads: int, device: str = CPU, fp16: bool = False
) -> BatchedForward:
    if find_spec("torch") is None:
        raise RuntimeError("torch is not installed; the train extra has it")
    import torch

    from fupan.engine.inference.backends.pytorch.forwards import CudaForward, TorchForward, why_unusable

    if reason := why_unusable(device):
        raise RuntimeError(reason)
    if device == CPU:
        torch.set_num_threads(threads)
    precision = torch.float16 if fp16 else torch.float32
    if kind_of(device) == "cuda":
        return CudaForward(graph, shape, torch.device("cuda", number_of(device)), precision)
    return TorchForward(graph, shape, torch.device(device), precision)
