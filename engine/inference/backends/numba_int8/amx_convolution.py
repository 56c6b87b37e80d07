"""A convolution in int8 with AMX.

A register's rows must lie at equal distances in memory. So the bordered board is taken as one long line of
places. The few places at the end of each row, whose patches wrap round, get sums too, which are dropped.
"""

import numpy as np

from fupan.engine.inference.backends.numba_int8 import amx
from fupan.engine.inference.backends.numba_int8.amx import ROW_BYTES, ROWS
from fupan.engine.inference.backends.numba_int8.instructions import GROUP
from fupan.engine.inference.backends.numba_int8.program import LayerRecord, Program, address
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inlined, inner
from fupan.engine.system.vectors import LANES, as_integers, load, store

REGISTER_BYTES = ROWS * ROW_BYTES

# The registers. A block has an upper and a lower half of places, and a left and a right one of channels.
UPPER_LEFT, UPPER_RIGHT, LOWER_LEFT, LOWER_RIGHT, UPPER, LOWER, LEFT, RIGHT = range(8)


def pack(kernels: Array) -> Array:
    """From int8 [outputs, inputs, width, width]. Each row of a kernel is padded to whole registers."""
    outputs, _, width, _ = kernels.shape
    runs = kernels.transpose(0, 2, 3, 1).reshape(outputs, width, -1)
    runs = np.pad(runs, ((0, 0), (0, 0), (0, -runs.shape[2] % ROW_BYTES)))
    return runs.reshape(outputs // LANES, LANES, -1, GROUP).transpose(0, 2, 1, 3)


@inner
def places(rows: int, columns: int, width: int) -> int:
    """How many get sums: up to the last point, in whole registers."""
    last = (rows - 1) * (columns + width - 1) + columns - 1
    return (last // ROWS + 1) * ROWS


@inlined
def _block(
    program: Program, layer: LayerRecord, place: int, channel: int, has_lower: bool, has_right: bool
) -> None:
    """Store the sums of up to 32 places and 32 channels, as integers."""
    point_bytes = layer.inputs
    width = layer.width
    row_distance = (program.columns + width - 1) * point_bytes
    steps = (width * point_bytes + ROW_BYTES - 1) // ROW_BYTES
    right_distance = width * steps * REGISTER_BYTES
    source = address(program.bytes, layer.source + place * point_bytes)
    weights = address(program.kernels, layer.weights + channel // LANES * right_distance)
    amx.clear(UPPER_LEFT)
    amx.clear(UPPER_RIGHT)
    amx.clear(LOWER_LEFT)
    amx.clear(LOWER_RIGHT)
    for row in range(width):
        for step in range(steps):
            inputs = source + row * row_distance + step * ROW_BYTES
            amx.load(UPPER, inputs, point_bytes)
            amx.load(LEFT, weights, ROW_BYTES)
            amx.multiply_add(UPPER_LEFT, UPPER, LEFT)
            if has_right:
                amx.load(RIGHT, weights + right_distance, ROW_BYTES)
                amx.multiply_add(UPPER_RIGHT, UPPER, RIGHT)
            if has_lower:
                amx.load(LOWER, inputs + ROWS * point_bytes, point_bytes)
                amx.multiply_add(LOWER_LEFT, LOWER, LEFT)
            if has_lower and has_right:
                amx.multiply_add(LOWER_RIGHT, LOWER, RIGHT)
            weights += REGISTER_BYTES
    target = address(program.floats, layer.target + place * layer.outputs + channel)
    distance = layer.outputs * program.floats.itemsize
    amx.store(UPPER_LEFT, target, distance)
    if has_right:
        amx.store(UPPER_RIGHT, target + ROW_BYTES, distance)
    if has_lower:
        amx.store(LOWER_LEFT, target + ROWS * distance, distance)
    if has_lower and has_right:
        amx.store(LOWER_RIGHT, target + ROWS * distance + ROW_BYTES, distance)


@inner
def _close_up(program: Program, layer: LayerRecord) -> None:
    """Turn the points' sums into floats, in place, with no gap between the rows."""
    floats = program.floats
    length = program.columns * layer.outputs
    for row in range(program.rows):
        source = layer.target + row * (program.columns + layer.width - 1) * layer.outputs
        target = layer.target + row * length
        for index in range(0, length, LANES):
            store(floats, target + index, as_integers(load(floats, source + index)))


@inner
def convolve(program: Program, layer: LayerRecord) -> None:
    amx.configure()
    count = places(program.rows, program.columns, layer.width)
    for channel in range(0, layer.outputs, 2 * LANES):
        for place in range(0, count, 2 * ROWS):
            _block(program, layer, place, channel, place + ROWS < count, channel + LANES < layer.outputs)
    _close_up(program, layer)
