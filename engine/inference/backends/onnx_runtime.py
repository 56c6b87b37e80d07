"""ONNX Runtime, which is imported on first use, with its telemetry off. On the CPU it is the reference."""

import os
from typing import Any

from fupan.engine.inference.backends.interface import INPUT, Forward, Graph, Shape
from fupan.engine.system.arrays import Array

CPU_PROVIDER = "CPUExecutionProvider"
ONLY_FATAL = 4
"""The severity of log messages that it is held to."""


def onnx_runtime() -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.set_default_logger_severity(ONLY_FATAL)
    return onnxruntime


def onnx_session(content: bytes, threads: int = 1, optimised: bool = True) -> Any:
    """A session on the CPU."""
    library = onnx_runtime()
    options = library.SessionOptions()
    options.intra_op_num_threads = threads
    if not optimised:
        options.graph_optimization_level = library.GraphOptimizationLevel.ORT_DISABLE_ALL
    # Its own fallback would print to stdout, which belongs to GTP.
    return library.InferenceSession(content, options, providers=[CPU_PROVIDER], enable_fallback=False)


def metadata_of(content: bytes) -> dict[str, str]:
    """It raises an error unless the graph can be run."""
    return dict(onnx_session(content, optimised=False).get_modelmeta().custom_metadata_map)


def on_cpu(graph: Graph, shape: Shape, threads: int) -> Forward:
    session = onnx_session(graph.content, threads)

    def forward(batch: Array) -> dict[str, Array]:
        return dict(zip(graph.outputs, session.run(graph.outputs, {INPUT: batch}), strict=True))

    return forward
