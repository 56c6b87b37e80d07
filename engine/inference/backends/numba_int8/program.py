"""A network as compiled code runs it: a list of layers, and the flat arrays that they read and write.

A board of features is [points, channels], with its channels padded to whole vectors.
"""

from dataclasses import dataclass, fields
from enum import IntEnum
from typing import Any, NamedTuple, Self

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ABSENT = -1
CACHE_LINE = 64


class Kind(IntEnum):
    """What a layer does, in the terms of its fields."""

    STEM = 0
    """target = the `inputs` planes from plane `source` of the position, convolved in fp32."""
    CONVOLVE_BYTES = 1
    """target = the bordered board of bytes `source`, convolved."""
    CONVOLVE_FLOATS = 2
    """target = source, convolved with kernels of 1×1."""
    ACTIVATE = 3
    """target = function(source × gain + shift + other), and rounded = that × scale + zero, as bytes."""
    MEAN = 4
    PEAK = 5
    """These two pool each channel of source over the board."""
    DENSE = 6
    """target = source × a matrix of [inputs, outputs] + shift."""
    APPLY = 7
    """target = function(source)."""
    COMBINE = 8
    """target = function(source, other)."""
    GATHER = 9
    """target = the floats that `indices` name."""
    READ = 10
    """target = the position's bytes that `indices` name."""
    CONVOLVE_WITH_AMX = 11
    """As CONVOLVE_BYTES."""
    INTERLEAVE = 12
    """rounded = the `inputs` planes from plane `source` of the position, with `outputs` bytes a point."""


class Layout(NamedTuple):
    """Boards that share one can share their memory."""

    points: int
    channels: int
    border: int | None = None
    """For a board of bytes: the one that stands for zero, and so lies beyond the edge."""


@dataclass(eq=False)
class Scratch:
    """Room for a board. It gets its place last of all, so that it can take that of one no longer needed."""

    layout: Layout


Place = int | Scratch


@dataclass
class Layer:
    """Places are indices into a Program's `floats`, unless another of its arrays is named."""

    kind: Kind
    outputs: int
    """Numbers, or a board's channels."""
    inputs: int = 0
    source: Place = ABSENT
    other: Place = ABSENT
    target: Place = ABSENT
    function: int = 0
    gain: int = ABSENT
    shift: int = ABSENT
    rounded: Place = ABSENT
    """In `bytes`."""
    scale: int = ABSENT
    zero: int = 0
    indices: int = ABSENT
    """In `indices`. Where a layer convolves or rounds, they say where each point's patch begins."""
    width: int = 1
    """Of the kernels."""
    weights: int = ABSENT
    """In `kernels` for the kinds that convolve, other than the stem."""
    tile: int = ABSENT
    tile_points: int = 0
    tile_channels: int = 0
    chain: int = 0
    """The steps of each of a tile's chains."""


LAYER = np.dtype([(field.name, np.int64) for field in fields(Layer)])
LayerRecord = Any
"""A record with the fields of a Layer."""


@inner
def address(array: Array, index: int) -> int:
    return int(np.int64(array.ctypes.data) + index * array.itemsize)


def aligned(array: Array) -> Array:
    """A copy of a flat array that begins a cache line."""
    room = np.empty(array.nbytes + CACHE_LINE, np.uint8)
    start = -room.ctypes.data % CACHE_LINE
    copy = room[start : start + array.nbytes].view(array.dtype)
    copy[:] = array
    return copy


class Program(NamedTuple):
    """A network for one size of board."""

    layers: Array  # [layers] of LAYER
    floats: Array  # constants, and all that the layers work out
    bytes: Array  # the inputs of the convolutions in int8
    kernels: Array  # of bytes, packed for the tiles
    indices: Array
    results: Array  # where among the floats each output number lies, head after head
    head_ends: Array  # [heads], in `results`
    rows: int
    columns: int

    def for_another_thread(self) -> Self:
        return self._replace(floats=aligned(self.floats), bytes=aligned(self.bytes))
