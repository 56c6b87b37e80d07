"""How int8 rounds a convolution's inputs and weights, whichever back end runs it."""

from typing import NamedTuple

import numpy as np

from fupan.engine.inference.backends.interface import Graph
from fupan.engine.system.arrays import Array

# Positions unlike those of the calibration reach higher, and clipping them costs more than coarser steps.
MARGIN = 1.5
CHANNEL_MARGIN = 1.25
FAINTEST = 0.05
"""A channel's range or weights count as at least this share of the largest, since a silent one may speak."""


class Grid(NamedTuple):
    """The byte b stands for (b - zero) times its channel's step."""

    steps: Array  # [channels]
    zero: int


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


def balance(reach: Array, kernels: Array) -> Array:
    """[channels]: what to divide inputs by, and multiply `kernels` by, so that both fill their steps alike.

    `reach` is each input channel's largest magnitude. This is SmoothQuant (Xiao et al., 2023) at α = ½.
    """
    shares = kernels / (np.abs(kernels).max((1, 2, 3), keepdims=True) + 1e-8)
    weights = np.sqrt(np.square(shares).mean((0, 2, 3)))
    reach = np.maximum(reach, FAINTEST * reach.max() + 1e-8)
    weights = np.maximum(weights, FAINTEST * weights.max() + 1e-8)
    return np.asarray(np.sqrt(reach / weights), np.float32)


def _balanced_grid(lowest: Array, highest: Array, kernels: list[Array]) -> Grid:
    # Kernels of several sizes are compared by their largest weights.
    peaks = [np.abs(each).max((2, 3), keepdims=True) for each in kernels]
    divisors = balance(np.maximum(highest, -lowest), np.concatenate(peaks))
    bottom = CHANNEL_MARGIN * (lowest / divisors).min()
    top = CHANNEL_MARGIN * (highest / divisors).max()
    step = (top - bottom) / 255 + 1e-8
    return Grid(divisors * step, zero=min(int(np.ceil(-bottom / step)), 255))


def grid_for(graph: Graph, name: str, kernels: list[Array]) -> Grid:
    """For the calibrated tensor of this name. `kernels` are those of the convolutions that read it."""
    if name in graph.channel_ranges:
        lowest, highest = np.array(graph.channel_ranges[name], np.float32)
        return _balanced_grid(lowest, highest, kernels)
    is_the_input = name == next(iter(graph.ranges))  # whose range is exact
    top = graph.ranges[name] * (1 if is_the_input else MARGIN)
    return Grid(np.full(kernels[0].shape[1], top / 255, np.float32), zero=0)
