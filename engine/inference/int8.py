"""Marks a model's 3×3 convolutions for 8-bit arithmetic in OpenVINO. The heads stay in fp32."""

from typing import Any

import numpy as np

from fupan.engine.compiler import Array

# Without VNNI, a CPU adds pairs of products in 16 bits, which would overflow if weights used all 8.
HEADROOM = 2
# Positions unlike those of the calibration reach higher, and clipping them costs more than coarser steps.
MARGIN = 1.5


def _on_grid(tensor: Any, low: Array, high: Array, levels: int) -> Any:
    from openvino import opset13

    return opset13.fake_quantize(tensor, low, high, low, high, levels).output(0)


def quantise(graph: Any, ranges: dict[str, float]) -> None:
    """`ranges` has the highest value of each tensor that feeds those convolutions. None is negative."""
    # The first is the input, whose range is exact.
    ranges = {name: top * (MARGIN if index else 1) for index, (name, top) in enumerate(ranges.items())}
    tensors = [tensor for node in graph.get_ordered_ops() for tensor in node.outputs()]
    for tensor in tensors:
        if not (names := tensor.get_names() & ranges.keys()):
            continue
        readers, top = tensor.get_target_inputs(), np.array(ranges[names.pop()], np.float32)
        rounded = _on_grid(tensor, np.zeros_like(top), top, 256)
        for reader in readers:
            reader.replace_source_output(rounded)
            if (node := reader.get_node()).get_type_name() == "Convolution":
                weights = node.input_value(1)
                limits = HEADROOM * np.abs(weights.get_node().get_data()).max((1, 2, 3), keepdims=True) + 1e-8
                node.input(1).replace_source_output(_on_grid(weights, -limits, limits, 255))
