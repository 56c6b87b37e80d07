"""Marks the convolutions of a model's trunk for 8-bit arithmetic in OpenVINO. The heads stay in fp32."""

from typing import Any

import numpy as np

from fupan.engine.inference.backends.interface import Graph
from fupan.engine.inference.backends.rounding import Grid, grid_for, round_kernels
from fupan.engine.system.arrays import Array

# Without VNNI, a CPU adds pairs of products in 16 bits, which would overflow if weights used all 8.
HEADROOM = 2


def _on_grid(tensor: Any, low: Array, high: Array, levels: int) -> Any:
    from openvino import opset13

    return opset13.fake_quantize(tensor, low, high, low, high, levels).output(0)


def _in_steps(weights: Array) -> Any:
    from openvino import opset13

    limits = HEADROOM * np.abs(weights).max((1, 2, 3), keepdims=True) + 1e-8
    step = limits / 127
    return _on_grid(opset13.constant(round_kernels(weights / step) * step), -limits, limits, 255)


def _kernels(reader: Any) -> Array:
    return np.asarray(reader.get_node().input_value(1).get_node().get_data())


def _convolves(reader: Any) -> bool:
    return bool(reader.get_node().get_type_name() == "Convolution")


def _give_bias(convolution: Any, channels: int) -> None:
    """OpenVINO gets the sum wrong where a convolution with no bias begins a nested block's own trunk."""
    from openvino import opset13

    readers = convolution.output(0).get_target_inputs()
    negligible = np.linspace(0, 1e-9, channels, dtype=np.float32)  # It would remove one of zeros.
    biased = opset13.add(convolution.output(0), negligible[None, :, None, None])
    for reader in readers:
        reader.replace_source_output(biased.output(0))


def _quantise_whole(tensor: Any, grid: Grid) -> None:
    """A tensor that is never negative, and the weights that it meets."""
    readers = tensor.get_target_inputs()
    rounded = _on_grid(tensor, np.array(0, np.float32), np.array(255 * grid.steps[0], np.float32), 256)
    for reader in readers:
        reader.replace_source_output(rounded)
        if _convolves(reader):
            reader.get_node().input(1).replace_source_output(_in_steps(_kernels(reader)))


def _quantise_by_channel(tensor: Any, grid: Grid) -> None:
    """A tensor that only convolutions read, and their weights."""
    from openvino import opset13

    readers = list(tensor.get_target_inputs())
    steps = grid.steps.astype(np.float32)
    in_steps = opset13.multiply(tensor, 1 / steps[None, :, None, None]).output(0)
    rounded = _on_grid(in_steps, np.array(-grid.zero, np.float32), np.array(255 - grid.zero, np.float32), 256)
    for reader in readers:
        kernels = _kernels(reader) * steps[:, None, None]
        reader.replace_source_output(rounded)
        reader.get_node().input(1).replace_source_output(_in_steps(kernels))
        _give_bias(reader.get_node(), len(kernels))


def quantise(network: Any, graph: Graph) -> None:
    """`network` is OpenVINO's reading of `graph`."""
    calibrated = graph.ranges.keys() | graph.channel_ranges.keys()
    tensors = [tensor for node in network.get_ordered_ops() for tensor in node.outputs()]
    for tensor in tensors:
        for name in tensor.get_names() & calibrated:
            kernels = [_kernels(reader) for reader in tensor.get_target_inputs() if _convolves(reader)]
            mark = _quantise_whole if name in graph.ranges else _quantise_by_channel
            mark(tensor, grid_for(graph, name, kernels))
