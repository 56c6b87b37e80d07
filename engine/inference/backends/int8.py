"""Marks the convolutions of a model's trunk for 8-bit arithmetic in OpenVINO. The heads stay in fp32."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array

# Without VNNI, a CPU adds pairs of products in 16 bits, which would overflow if weights used all 8.
HEADROOM = 2
# Positions unlike those of the calibration reach higher, and clipping them costs more than coarser steps.
MARGIN = 1.5
CHANNEL_MARGIN = 1.25
FAINTEST = 0.05
"""A channel's range or weights count as at least this share of the largest, since a silent one may speak."""


def round_kernels(weights: Array) -> Array:
    """To whole numbers, so that the sum of each 3×3 kernel moves by a half at most.

    Most of a board looks alike, so the error in a kernel's sum shifts every point the same way, and global
    pooling magnifies that shift. With each weight rounded to the nearest, a value can be off by 0.4.
    """
    if weights.shape[2:] == (1, 1):
        return weights.round()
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


def _kernels(reader: Any) -> Array:
    return np.asarray(reader.get_node().input_value(1).get_node().get_data())


def _convolves(reader: Any) -> bool:
    return bool(reader.get_node().get_type_name() == "Convolution")


def _quantise_whole(tensor: Any, top: float) -> None:
    """A tensor that is never negative, and the weights that it meets."""
    readers = tensor.get_target_inputs()
    rounded = _on_grid(tensor, np.array(0, np.float32), np.array(top, np.float32), 256)
    for reader in readers:
        reader.replace_source_output(rounded)
        if _convolves(reader):
            reader.get_node().input(1).replace_source_output(_in_steps(_kernels(reader)))


def balance(reach: Array, kernels: Array) -> Array:
    """[channels]: what to divide inputs by, and multiply `kernels` by, so that both fill their steps alike.

    `reach` is each input channel's largest magnitude. This is SmoothQuant (Xiao et al., 2023) at α = ½.
    """
    shares = kernels / (np.abs(kernels).max((1, 2, 3), keepdims=True) + 1e-8)
    weights = np.sqrt(np.square(shares).mean((0, 2, 3)))
    reach = np.maximum(reach, FAINTEST * reach.max() + 1e-8)
    weights = np.maximum(weights, FAINTEST * weights.max() + 1e-8)
    return np.asarray(np.sqrt(reach / weights), np.float32)


def _give_bias(convolution: Any, channels: int) -> None:
    """OpenVINO gets the sum wrong where a convolution with no bias begins a nested block's own trunk."""
    from openvino import opset13

    readers = convolution.output(0).get_target_inputs()
    negligible = np.linspace(0, 1e-9, channels, dtype=np.float32)  # It would remove one of zeros.
    biased = opset13.add(convolution.output(0), negligible[None, :, None, None])
    for reader in readers:
        reader.replace_source_output(biased.output(0))


def _quantise_by_channel(tensor: Any, lowest: Array, highest: Array) -> None:
    """A tensor that only convolutions read, and their weights."""
    from openvino import opset13

    readers = list(tensor.get_target_inputs())
    # Kernels of several sizes are compared by their largest weights.
    peaks = [np.abs(_kernels(reader)).max((2, 3), keepdims=True) for reader in readers]
    divisors = balance(np.maximum(highest, -lowest), np.concatenate(peaks))
    bottom = CHANNEL_MARGIN * (lowest / divisors).min()
    top = CHANNEL_MARGIN * (highest / divisors).max()
    step = (top - bottom) / 255 + 1e-8
    bottom = np.floor(bottom / step) * step  # Zero, which lies beyond the edge, must be one of the steps.
    balanced = opset13.multiply(tensor, 1 / divisors[None, :, None, None]).output(0)
    rounded = _on_grid(balanced, np.array(bottom, np.float32), np.array(bottom + 255 * step, np.float32), 256)
    for reader in readers:
        kernels = _kernels(reader) * divisors[:, None, None]
        reader.replace_source_output(rounded)
        reader.get_node().input(1).replace_source_output(_in_steps(kernels))
        _give_bias(reader.get_node(), len(kernels))


def quantise(graph: Any, ranges: dict[str, float], channel_ranges: Mapping[str, list[list[float]]]) -> None:
    """The tensors that feed those convolutions have their ranges as in a model's metadata."""
    the_input = next(iter(ranges), None)  # whose range is exact
    tensors = [tensor for node in graph.get_ordered_ops() for tensor in node.outputs()]
    for tensor in tensors:
        for name in tensor.get_names() & ranges.keys():
            _quantise_whole(tensor, ranges[name] if name == the_input else ranges[name] * MARGIN)
        for name in tensor.get_names() & channel_ranges.keys():
            _quantise_by_channel(tensor, *np.array(channel_ranges[name], np.float32))
