"""The two inference libraries, imported on first use and with their telemetry switched off."""

import os
import threading
from functools import cache
from typing import Any

import numpy as np

_STARTING = threading.Lock()


def onnx_session(content: bytes, threads: int = 1, provider: tuple[str, dict[str, Any]] | None = None) -> Any:
    """An ONNX Runtime session on the CPU, or on `provider`, which is a name and its options."""
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    onnxruntime.set_default_logger_severity(4)
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = threads
    providers = [*([provider] if provider else []), "CPUExecutionProvider"]
    # Its own fallback would print to stdout, which belongs to GTP.
    session = onnxruntime.InferenceSession(content, options, providers=providers, enable_fallback=False)
    if provider and provider[0] not in session.get_providers():
        raise RuntimeError(f"ONNX Runtime could not start its {provider[0]}")
    return session


@cache
def openvino_core() -> Any:
    os.environ["OPENVINO_TELEMETRY_OPTOUT"] = "1"
    import openvino

    # OpenVINO lets go of the GIL while it sets up its NumPy types, on first use. A second thread that gets
    # there meanwhile waits with the GIL held, and both hang.
    with _STARTING:
        openvino.op.Constant(np.zeros(1, np.float32)).get_data()
    return openvino.Core()
