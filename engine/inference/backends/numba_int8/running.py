"""Running a program. Each position goes through all the layers before the next, and so stays in the cache."""

import numpy as np

from fupan.engine.inference.backends.numba_int8.amx_convolution import convolve as convolve_with_amx
from fupan.engine.inference.backends.numba_int8.functions import Function, apply, combine, mish
from fupan.engine.inference.backends.numba_int8.instructions import GROUP
from fupan.engine.inference.backends.numba_int8.program import ABSENT, Kind, LayerRecord, Program, address
from fupan.engine.inference.backends.numba_int8.tile import TileWork, fill_tile
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner
from fupan.engine.system.vectors import LANES, Vector, load, maximum, splat, store, store_bytes


@inner
def _stem(program: Program, layer: LayerRecord, position: Array) -> None:
    """Most inputs are zero, so each of the others adds its weights to the points around it.

    The weights are [planes, width, width, outputs], with each kernel turned half round.
    """
    floats = program.floats
    for index in range(0, program.rows * program.columns * layer.outputs, LANES):
        store(floats, layer.target + index, splat(0))
    index = layer.source * program.rows * program.columns
    for plane in range(layer.inputs):
        for row in range(program.rows):
            for column in range(program.columns):
                if position[index]:
                    _spread(program, layer, plane, row, column, position[index])
                index += 1


@inner
def _spread(program: Program, layer: LayerRecord, plane: int, row: int, column: int, byte: int) -> None:
    floats = program.floats
    top = row - layer.width // 2
    left = column - layer.width // 2
    first_column = max(left, 0)
    length = (min(left + layer.width, program.columns) - first_column) * layer.outputs
    for target_row in range(max(top, 0), min(top + layer.width, program.rows)):
        target = layer.target + (target_row * program.columns + first_column) * layer.outputs
        kernel_row = plane * layer.width + target_row - top
        weights = layer.weights + (kernel_row * layer.width + first_column - left) * layer.outputs
        for index in range(0, length, LANES):
            store(floats, target + index, load(floats, target + index) + byte * load(floats, weights + index))


@inner
def _interleave(program: Program, layer: LayerRecord, position: Array) -> None:
    points = program.rows * program.columns
    centre = layer.width // 2 * (program.columns + layer.width) * layer.outputs
    patches = program.indices[layer.indices :]
    for plane in range(layer.inputs):
        source = position[(layer.source + plane) * points :]
        target = program.bytes[layer.rounded + centre + plane :]
        for point in range(points):
            target[np.uint64(patches[point])] = source[point]  # An unsigned index needs no test of its sign.


@inner
def _convolve(program: Program, layer: LayerRecord) -> None:
    if layer.kind == Kind.CONVOLVE_BYTES:
        source = address(program.bytes, layer.source)
        point_bytes = layer.inputs
    else:
        source = address(program.floats, layer.source)
        point_bytes = layer.inputs * program.floats.itemsize
    run_bytes = layer.width * point_bytes
    chains = run_bytes // (GROUP * layer.chain)
    for channel in range(0, layer.outputs, layer.tile_channels):
        for point in range(0, program.rows * program.columns, layer.tile_points):
            work = TileWork(
                source=source,
                patches=address(program.indices, layer.indices + point),
                rows=layer.width,
                row_distance=(program.columns + layer.width - 1) * point_bytes,
                chains=chains,
                steps=layer.chain,
                kernels=address(program.kernels, layer.weights + channel * layer.width * run_bytes),
                target=address(program.floats, layer.target + point * layer.outputs + channel),
                target_distance=layer.outputs * program.floats.itemsize,
            )
            fill_tile(layer.tile, work)


@inner
def _activate(program: Program, layer: LayerRecord) -> None:
    # In locals, since LLVM cannot tell that the stores leave the layer as it is.
    floats = program.floats
    source = layer.source
    other = layer.other
    target = layer.target
    rounded = layer.rounded
    channels = layer.outputs
    function = layer.function
    zero = splat(layer.zero + 0.5)
    centre = layer.width // 2 * (program.columns + layer.width) * channels
    patches = program.indices[layer.indices :]
    for channel in range(0, channels, LANES):
        gain = load(floats, layer.gain + channel)
        shift = load(floats, layer.shift + channel)
        scale = splat(0) if rounded == ABSENT else load(floats, layer.scale + channel)
        for point in range(program.rows * program.columns):
            index = point * channels + channel
            features: Vector = load(floats, source + index) * gain + shift
            if other != ABSENT:
                features += load(floats, other + index)
            if function == Function.Relu:
                features = maximum(features, 0)
            elif function == Function.Mish:
                features = mish(features)
            if target != ABSENT:
                store(floats, target + index, features)
            if rounded != ABSENT:
                store_bytes(
                    program.bytes, rounded + patches[point] + centre + channel, features * scale + zero
                )


@inner
def _pool(program: Program, layer: LayerRecord) -> None:
    points = program.rows * program.columns
    for channel in range(0, layer.outputs, LANES):
        total = load(program.floats, layer.source + channel)
        peak = total
        for point in range(1, points):
            features = load(program.floats, layer.source + point * layer.outputs + channel)
            total += features
            peak = maximum(peak, features)
        store(program.floats, layer.target + channel, peak if layer.kind == Kind.PEAK else total / points)


@inner
def _dense(floats: Array, layer: LayerRecord) -> None:
    """The weights are [vectors of outputs, inputs, LANES]."""
    inputs = floats[layer.source :]
    for output in range(0, layer.outputs, LANES):
        weights = layer.weights + output * layer.inputs
        total = load(floats, layer.shift + output)
        for index in range(layer.inputs):
            total += inputs[index] * load(floats, weights + index * LANES)
        store(floats, layer.target + output, total)


@inner
def _each_number(floats: Array, layer: LayerRecord) -> None:
    for index in range(0, layer.outputs, LANES):
        numbers = load(floats, layer.source + index)
        if layer.kind == Kind.APPLY:
            numbers = apply(layer.function, numbers)
        else:
            numbers = combine(layer.function, numbers, load(floats, layer.other + index))
        store(floats, layer.target + index, numbers)


@inner
def _gather(source: Array, indices: Array, target: Array, count: int) -> None:
    for number in range(count):
        target[number] = source[indices[number]]


@inner
def _run_layer(program: Program, layer: LayerRecord, position: Array) -> None:
    floats = program.floats
    if layer.kind == Kind.ACTIVATE:
        _activate(program, layer)
    elif layer.kind == Kind.CONVOLVE_BYTES or layer.kind == Kind.CONVOLVE_FLOATS:
        _convolve(program, layer)
    elif layer.kind == Kind.CONVOLVE_WITH_AMX:
        convolve_with_amx(program, layer)
    elif layer.kind == Kind.APPLY or layer.kind == Kind.COMBINE:
        _each_number(floats, layer)
    elif layer.kind == Kind.MEAN or layer.kind == Kind.PEAK:
        _pool(program, layer)
    elif layer.kind == Kind.DENSE:
        _dense(floats, layer)
    elif layer.kind == Kind.GATHER:
        _gather(floats, program.indices[layer.indices :], floats[layer.target :], layer.outputs)
    elif layer.kind == Kind.INTERLEAVE:
        _interleave(program, layer, position)
    elif layer.kind == Kind.READ:
        _gather(position, program.indices[layer.indices :], floats[layer.target :], layer.outputs)
    else:
        _stem(program, layer, position)


@compiled
def run(program: Program, positions: Array, first: int, end: int, outputs: Array) -> None:
    """Evaluate some of `positions` [batch, bytes]. `outputs` is flat: each head's [batch, size] in turn."""
    for row in range(first, end):
        for number in range(len(program.layers)):
            _run_layer(program, program.layers[number], positions[row])
        head_start = 0
        for head in range(len(program.head_ends)):
            count = program.head_ends[head] - head_start
            place = head_start * len(positions) + row * count
            _gather(program.floats, program.results[head_start:], outputs[place:], count)
            head_start += count
