"""ONNX Runtime, on the CPU or an NVIDIA GPU. It is imported on first use, with its telemetry off."""

import os
from typing import Any

from fupan.engine.inference.backends.interface import INPUT, Forward, Graph, Shape
from fupan.engine.system.arrays import Array

Provider = tuple[str, dict[str, Any]]
"""An execution provider's name and options."""


def onnx_session(
    content: bytes, threads: int = 1, provider: Provider | None = None, optimised: bool = True
) -> Any:
    """A session on `provider`, or else on the CPU."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    if not optimised:
        options.graph_optimization_level = onnxruntime.GraphOptimizationLevel.ORT_DISABLE_ALL
    providers = [provider, "CPUExecutionProvider"] if provider else ["CPUExecutionProvider"]
    # Its own fallback would print to stdout, which belongs to GTP.
    session = onnxruntime.InferenceSession(content, options, providers=providers, enable_fallback=False)
    if provider and provider[0] not in session.get_providers():
        raise RuntimeError(f"ONNX Runtime could not start its {provider[0]}")
    return session


def metadata_of(content: bytes) -> dict[str, str]:
    """It raises an error unless the graph can be run."""
    return dict(onnx_session(content, optimised=False).get_modelmeta().custom_metadata_map)


def _forward(graph: Graph, threads: int, provider: Provider | None = None) -> Forward:
    session = onnx_session(graph.content, threads, provider)

    def forward(batch: Array) -> dict[str, Array]:
        return dict(zip(graph.outputs, session.run(graph.outputs, {INPUT: batch}), strict=True))

    return forward


def on_cpu(graph: Graph, shape: Shape, threads: int) -> Forward:
    return _forward(graph, threads)


def in_fp16(graph: Graph) -> Graph:
    """The same inputs and outputs around half-precision arithmetic."""
    from onnxruntime.transformers import float16

    whole = float16.onnx.load_from_string(graph.content)
    halved = float16.convert_float_to_float16(whole, keep_io_types=True)
    return graph._replace(content=halved.SerializeToString())


def on_cuda(graph: Graph, shape: Shape, threads: int, fp16: bool = False) -> Forward:
    # Batches vary, and the default would benchmark every algorithm afresh for each new shape.
    provider = ("CUDAExecutionProvider", {"cudnn_conv_algo_search": "HEURISTIC"})
    return _forward(in_fp16(graph) if fp16 else graph, threads, provider)


def on_tensorrt(graph: Graph, shape: Shape, threads: int) -> Forward:
    options: dict[str, Any] = {"trt_fp16_enable": True}
    for bound, batch in (("min", 1), ("opt", 64), ("max", 4096)):
        dimensions = "x".join(map(str, (batch, *shape)))
        options[f"trt_profile_{bound}_shapes"] = f"{INPUT}:{dimensions}"
    return _forward(graph, threads, ("TensorrtExecutionProvider", options))
