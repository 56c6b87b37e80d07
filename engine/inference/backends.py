"""The ways of running a model."""

import io
from collections.abc import Callable
from functools import partial
from importlib.util import find_spec
from typing import Any

from fupan.engine.inference.int8 import quantise
from fupan.engine.inference.model import INPUT, Graph, Model
from fupan.engine.inference.runtimes import onnx_session, openvino_core
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import has_bf16, has_nvidia_gpu

Forward = Callable[[Array], dict[str, Array]]
"""From a batch to each head's output, which the next call may overwrite."""
Shape = tuple[int, ...]


def _onnxruntime(
    graph: Graph, shape: Shape, threads: int, provider: tuple[str, dict[str, Any]] | None = None
) -> Forward:
    session, heads = onnx_session(graph.content, threads, provider), graph.outputs
    return lambda batch: dict(zip(heads, session.run(heads, {INPUT: batch}), strict=True))


def in_fp16(graph: Graph) -> Graph:
    """The same inputs and outputs around half-precision arithmetic. Needs the onnx package."""
    from onnxruntime.transformers import float16

    halved = float16.convert_float_to_float16(
        float16.onnx.load_from_string(graph.content), keep_io_types=True
    )
    return graph._replace(content=halved.SerializeToString())


def _cuda(graph: Graph, shape: Shape, threads: int, fp16: bool = False) -> Forward:
    # Batches vary, and the default would benchmark every algorithm afresh for each new shape.
    provider = ("CUDAExecutionProvider", {"cudnn_conv_algo_search": "HEURISTIC"})
    return _onnxruntime(in_fp16(graph) if fp16 else graph, shape, threads, provider)


def _tensorrt(graph: Graph, shape: Shape, threads: int) -> Forward:
    shapes = {
        f"trt_profile_{bound}_shapes": f"{INPUT}:{'x'.join(map(str, (batch, *shape)))}"
        for bound, batch in (("min", 1), ("opt", 64), ("max", 4096))
    }
    provider = ("TensorrtExecutionProvider", {"trt_fp16_enable": True, **shapes})
    return _onnxruntime(graph, shape, threads, provider)


def _openvino(graph: Graph, shape: Shape, threads: int, precision: str) -> Forward:
    core = openvino_core()
    network = core.read_model(io.BytesIO(graph.content))
    network.reshape([-1, *shape])
    if precision == "int8":
        if not graph.ranges:
            raise RuntimeError("the model has no calibration")
        quantise(network, graph.ranges)
    if precision == "bf16" and not has_bf16():
        raise RuntimeError("this CPU has no BF16 instructions")
    options = {
        "INFERENCE_NUM_THREADS": threads,
        "INFERENCE_PRECISION_HINT": "bf16" if precision == "bf16" else "f32",
        "ENABLE_CPU_PINNING": False,  # Every process would pin itself to the same core.
    }
    request = core.compile_model(network, "CPU", options).create_infer_request()

    def forward(batch: Array) -> dict[str, Array]:
        outputs = request.infer(batch, share_inputs=True, share_outputs=True)
        return dict(zip(graph.outputs, outputs.values(), strict=True))

    return forward


REFERENCE = "onnxruntime"
"""Runs everywhere, in fp32."""

BACKENDS: dict[str, Callable[[Graph, Shape, int], Forward]] = {
    REFERENCE: _onnxruntime,
    "openvino": partial(_openvino, precision="fp32"),
    "openvino-bf16": partial(_openvino, precision="bf16"),
    "openvino-int8": partial(_openvino, precision="int8"),
    "cuda": _cuda,
    "cuda-fp16": partial(_cuda, fp16=True),
    "tensorrt": _tensorrt,
}
"""Each takes a graph, the shape of one input and a number of threads."""


def promising_backends(model: Model) -> list[str]:
    """Those worth a trial on this machine, the reference first."""
    openvino, gpu = find_spec("openvino") is not None, has_nvidia_gpu()
    usable = {
        "openvino": openvino,
        "openvino-bf16": openvino and has_bf16(),
        "openvino-int8": openvino and bool(model.info.ranges),
        "cuda": gpu,
        "cuda-fp16": gpu and find_spec("onnx") is not None,
        "tensorrt": gpu,
    }
    return [name for name in BACKENDS if usable.get(name, True)]
