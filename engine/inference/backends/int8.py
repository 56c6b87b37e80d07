"""Marks a model's 3×3 convolutions for 8-bit arithmetic in OpenVINO. The heads stay in fp32."""

from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array

# Without VNNI, a CPU adds pairs of products in 16 bits, which would overflow if weights used all 8.
HEADROOM = 2
# Positions unlike those of the calibration reach higher, and clipping them costs more than coarser steps.
MARGIN = 1.5


def round_kernels(weights: Array) -> Array:
    """To whole numbers, so that the sum of each 3×3 kernel moves by a half at most.

    Most of a board looks alike, so the error in a kernel's sum shifts every point the same way, and global
    pooling magnifies that shift. With each weight rounded to the nearest, a value can be off by 0.4.
    """
    kernels = weights.reshape(*weights.shape[:2], -1)
    whole, fractions = np.divmod(kernels, 1)
    ranks = (-fractions).argsort(kind="stable").argsort()
    rounded: Array = whole + (ranks < fractions.sum(-1, keepdims=True).round())
    return rounded.reshape(weights.shape)


def _on_grid(tensor: Any, low: Array, high: Array, levels: int) -> Any:
    from openvino import opset13

    return opset13.fake_quantize(tensor, low, high, low, high, levels).output(0)


def _in_steps(weights: Array) -> Any:
    from openvino import opset13

    limits = HEADROOM * np.abs(weights).max((1, 2, 3), keepdims=True) + 1e-8
    step = limits / 127
    return _on_grid(opset13.constant(round_kernels(weights / step) * step), -limits, limits, 255)


def quantise(graph: Any, ranges: dict[str, float]) -> None:
    """`ranges` has the highest value of each tensor that feeds those convolutions. None is negative."""
    the_input = next(iter(ranges))  # whose range is exact
    ranges = {name: top if name == the_input else top * MARGIN for name, top in ranges.items()}
    tensors = [tensor for node in graph.get_ordered_ops() for tensor in node.outputs()]
    for tensor in tensors:
        names = tensor.get_names() & ranges.keys()
        if not names:
            continue
        readers = tensor.get_target_inputs()
        top = np.array(ranges[names.pop()], np.float32)
        rounded = _on_grid(tensor, np.zeros_like(top), top, 256)
        for reader in readers:
            reader.replace_source_output(rounded)
            node = reader.get_node()
            if node.get_type_name() == "Convolution":
                node.input(1).replace_source_output(_in_steps(node.input_value(1).get_node().get_data()))
