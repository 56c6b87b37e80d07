"""OpenVINO, in fp32, bf16 or int8. It is imported on first use, with its telemetry off."""

import io
import os
import threading
from functools import cache
from typing import Any

import numpy as np

from fupan.engine.inference.backends.interface import Forward, Graph, Shape
from fupan.engine.inference.backends.open_vino_int8 import quantise
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import has_bf16

_STARTING = threading.Lock()


@cache
def _core() -> Any:
    os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
    import openvino

    # OpenVINO lets go of the GIL while it sets up its NumPy types, on first use. A second thread that gets
    # there meanwhile waits with the GIL held, and both hang.
    with _STARTING:
        openvino.op.Constant(np.zeros(1, np.float32)).get_data()
    return openvino.Core()


def on_cpu(graph: Graph, shape: Shape, threads: int, precision: str) -> Forward:
    if precision == "int8" and not graph.is_calibrated:
        raise RuntimeError("the model has no calibration")
    if precision == "bf16" and not has_bf16():
        raise RuntimeError("this CPU has no BF16 instructions")
    core = _core()
    network = core.read_model(io.BytesIO(graph.content))
    network.reshape([-1, *shape])
    if precision == "int8":
        quantise(network, graph)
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
