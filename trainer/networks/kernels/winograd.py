"""The 3×3 convolution and its gradients, as Aᵀ[(G g Gᵀ) ⊙ (Bᵀ d B)]A.

What stands in round brackets is called a spectrum here. Summed over channels, ⊙ is a product of matrices at
each point of the spectrum. A 9×9 board's has 169 points, where a plain convolution takes 729 such products.

Compiled code takes one group of boards at a time, flat as [rows, columns, boards, channels], and makes one
row of its spectrum at a time, which stays in the core's own cache. Filters are [3, 3, inputs, outputs].
"""

import threading
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner
from fupan.engine.system.vectors import LANES, load, splat, store
from fupan.trainer.networks.kernels.boards import by_board, in_shares
from fupan.trainer.networks.kernels.toom_cook import NODES, WIDTH, Bases, Basis, SparseMatrix, bases_for

ROWS_AT_ONCE = 6
"""Of a product of matrices. Their sums fill twelve of AVX2's sixteen registers."""
VECTORS_AT_ONCE = 4
GROUP = 24
"""The most boards that go together."""


class Scratch(NamedTuple):
    """Flat arrays for the steps between, each at least as long as the shape beside it."""

    inputs: Array  # [rows, columns, boards, channels]: a group
    outputs: Array  # likewise
    line: Array  # [columns, boards, channels]: a row of a spectrum, transformed only down the board
    input_row: Array  # [spectrum's columns, boards, channels]: a row of a spectrum
    output_row: Array  # likewise
    halves: Array  # [spectrum's rows, columns, boards, channels]: transformed back only across the board
    filters: Array  # [nodes, nodes, inputs, outputs]


@inner
def _put(matrix: Array, row: int, column: int, vector: Array, add: bool) -> None:
    if row < len(matrix):
        store(matrix[row], column, vector + load(matrix[row], column) if add else vector)


@inner
def _multiply(left: Array, right: Array, product: Array, add: bool) -> None:
    """Write left × right, or `add` it. `left` is read on to a multiple of six rows: it must be scratch."""
    for row in range(0, len(product), ROWS_AT_ONCE):
        for column in range(0, product.shape[1], LANES):
            first = second = third = fourth = fifth = sixth = splat(0)
            for term in range(len(right)):
                vector = load(right[term], column)
                first = first + left[row, term] * vector
                second = second + left[row + 1, term] * vector
                third = third + left[row + 2, term] * vector
                fourth = fourth + left[row + 3, term] * vector
                fifth = fifth + left[row + 4, term] * vector
                sixth = sixth + left[row + 5, term] * vector
            _put(product, row, column, first, add)
            _put(product, row + 1, column, second, add)
            _put(product, row + 2, column, third, add)
            _put(product, row + 3, column, fourth, add)
            _put(product, row + 4, column, fifth, add)
            _put(product, row + 5, column, sixth, add)


@inner
def _combine(matrix: SparseMatrix, row: int, sources: Array, target: Array, length: int) -> None:
    """Sum the `sources`, which are [terms, length], weighted by a row of the matrix."""
    terms = range(matrix.starts[row], matrix.starts[row + 1])
    for start in range(0, length, VECTORS_AT_ONCE * LANES):
        first = second = third = fourth = splat(0)
        for term in terms:
            entry = matrix.entries[term]
            source = matrix.columns[term] * length + start
            first = first + entry * load(sources, source)
            second = second + entry * load(sources, source + LANES)
            third = third + entry * load(sources, source + 2 * LANES)
            fourth = fourth + entry * load(sources, source + 3 * LANES)
        store(target, start, first)
        store(target, start + LANES, second)
        store(target, start + 2 * LANES, third)
        store(target, start + 3 * LANES, fourth)


@inner
def _transform(matrix: SparseMatrix, sources: Array, targets: Array, length: int) -> None:
    """The matrix times [terms, length]."""
    for row in range(len(matrix.starts) - 1):
        _combine(matrix, row, sources, targets[row * length :], length)


@inner
def _spectrum_row(basis: Basis, row: int, group: Array, line: Array, target: Array, length: int) -> None:
    """`length` is that of one point: its boards times their channels."""
    _combine(basis.forth, row, group, line, basis.size * length)
    _transform(basis.forth, line, target, length)


@inner
def _room_for(boards: int) -> int:
    """Places for so many boards, or a few more, so that a point's length suits `_combine`."""
    return boards + -boards % VECTORS_AT_ONCE


@inner
def _gather(features: Array, group: Array) -> None:
    """From [boards, points, channels]."""
    boards, points, channels = features.shape
    for board in range(boards):
        for point in range(points):
            place = (point * _room_for(boards) + board) * channels
            for channel in range(0, channels, LANES):
                store(group, place + channel, load(features[board, point], channel))


@inner
def _scatter(group: Array, features: Array) -> None:
    """The inverse of `_gather`."""
    boards, points, channels = features.shape
    for board in range(boards):
        for point in range(points):
            place = (point * _room_for(boards) + board) * channels
            for channel in range(0, channels, LANES):
                store(features[board, point], channel, load(group, place + channel))


@compiled
def _convolve(bases: Bases, inputs: Array, filters: Array, outputs: Array, scratch: Scratch) -> None:
    """`inputs` and `outputs` are [boards, points, channels]."""
    input_channels = inputs.shape[2]
    output_channels = outputs.shape[2]
    side = len(bases.nodes)
    nodes = len(bases.filters.forth.starts) - 1
    pairs = input_channels * output_channels
    for row in range(nodes):
        _spectrum_row(
            bases.filters, row, filters, scratch.line, scratch.filters[row * nodes * pairs :], pairs
        )
    spectrum = scratch.filters[: nodes * nodes * pairs].reshape(nodes, nodes, input_channels, output_channels)
    for start in range(0, len(inputs), GROUP):
        room = _room_for(min(GROUP, len(inputs) - start))
        input_length = room * input_channels
        length = room * output_channels
        input_row = scratch.input_row[: side * input_length].reshape(side, room, input_channels)
        output_row = scratch.output_row[: side * length].reshape(side, room, output_channels)
        _gather(inputs[start : start + GROUP], scratch.inputs)
        for row in range(side):
            _spectrum_row(bases.inputs, row, scratch.inputs, scratch.line, scratch.input_row, input_length)
            for column in range(side):
                weights = spectrum[bases.nodes[row], bases.nodes[column]]
                _multiply(input_row[column], weights, output_row[column], False)
            half = scratch.halves[row * bases.outputs.size * length :]
            _transform(bases.outputs.back, scratch.output_row, half, length)
        _transform(bases.outputs.back, scratch.halves, scratch.outputs, bases.outputs.size * length)
        _scatter(scratch.outputs, outputs[start : start + GROUP])


@compiled
def _correlate(bases: Bases, inputs: Array, gradient: Array, filters: Array, scratch: Scratch) -> None:
    """Write the gradient of the `filters`, given that of the outputs."""
    input_channels = inputs.shape[2]
    output_channels = gradient.shape[2]
    side = len(bases.nodes)
    nodes = len(bases.filters.forth.starts) - 1
    pairs = input_channels * output_channels
    spectrum = scratch.filters[: nodes * nodes * pairs].reshape(nodes, nodes, input_channels, output_channels)
    scratch.filters[: spectrum.size] = 0
    for start in range(0, len(inputs), GROUP):
        boards = min(GROUP, len(inputs) - start)
        room = _room_for(boards)
        input_length = room * input_channels
        length = room * output_channels
        input_row = scratch.input_row[: side * input_length].reshape(side, room, input_channels)
        output_row = scratch.output_row[: side * length].reshape(side, room, output_channels)
        _gather(inputs[start : start + GROUP], scratch.inputs)
        _gather(gradient[start : start + GROUP], scratch.outputs)
        for row in range(side):
            _spectrum_row(bases.inputs, row, scratch.inputs, scratch.line, scratch.input_row, input_length)
            _spectrum_row(bases.outputs, row, scratch.outputs, scratch.line, scratch.output_row, length)
            for column in range(side):
                sums = spectrum[bases.nodes[row], bases.nodes[column]]
                _multiply(input_row[column].T, output_row[column, :boards], sums, True)
    for row in range(nodes):
        half = scratch.halves[row * WIDTH * pairs :]
        _transform(bases.filters.back, scratch.filters[row * nodes * pairs :], half, pairs)
    _transform(bases.filters.back, scratch.halves, filters, WIDTH * pairs)


@lru_cache(maxsize=16)
def _scratch_of(thread: int, size: int, channels: int) -> Scratch:
    side = len(bases_for(size).nodes)
    point = GROUP * channels
    line = max(size * point, WIDTH * channels**2)
    row = side * point + ROWS_AT_ONCE * channels
    filters = ((len(NODES) + 1) * channels) ** 2
    lengths = [size**2 * point, size**2 * point, line, row, row, side * line, filters]
    return Scratch(*(torch.zeros(length).numpy() for length in lengths))  # torch aligns them, unlike numpy.


def _scratch(size: int, filters: Tensor) -> Scratch:
    return _scratch_of(threading.get_ident(), size, max(filters.shape[:2]))


def _convolved(bases: Bases, inputs: Tensor, filters: Tensor) -> Tensor:
    """The `filters` are [outputs, inputs, 3, 3], as torch has them."""
    boards, _, size, _ = inputs.shape
    outputs = torch.empty(boards, len(filters), size, size, memory_format=torch.channels_last)
    by_tap = filters.numpy().transpose(2, 3, 1, 0).flatten()
    sources, targets = by_board(inputs), by_board(outputs)
    in_shares(
        lambda share: _convolve(bases, sources[share], by_tap, targets[share], _scratch(size, filters)),
        inputs,
    )
    return outputs


def _correlated(bases: Bases, inputs: Tensor, gradient: Tensor, filters: Tensor) -> Tensor:
    """The gradient of the `filters`, given that of the outputs."""
    sources, slopes = by_board(inputs), by_board(gradient)

    def correlate(share: slice) -> Array:
        by_tap = np.empty((WIDTH, WIDTH, filters.shape[1], len(filters)), np.float32)
        _correlate(bases, sources[share], slopes[share], by_tap.ravel(), _scratch(inputs.shape[3], filters))
        return by_tap

    return torch.from_numpy(np.sum(in_shares(correlate, inputs), 0).transpose(3, 2, 0, 1).copy())


class _Convolution(torch.autograd.Function):
    @staticmethod
    def forward(context: Any, inputs: Tensor, filters: Tensor) -> Tensor:
        context.save_for_backward(inputs, filters)
        return _convolved(bases_for(inputs.shape[3]), inputs, filters)

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, Tensor]:
        inputs, filters = context.saved_tensors
        bases = bases_for(inputs.shape[3])
        of_filters = _correlated(bases, inputs, gradient, filters)
        if not context.needs_input_grad[0]:
            return None, of_filters
        # The transpose of a convolution is one in which the inputs and the outputs change places.
        backward = bases._replace(inputs=bases.outputs, outputs=bases.inputs)
        return _convolved(backward, gradient, filters.transpose(0, 1)), of_filters


def convolve(inputs: Tensor, filters: Tensor) -> Tensor:
    """torch's `conv2d` with a padding of 1."""
    if inputs.shape[1] != filters.shape[1]:  # The compiled code checks no bounds.
        raise ValueError(
            f"the filters take {filters.shape[1]} channels, and the inputs have {inputs.shape[1]}"
        )
    missing = -inputs.shape[1] % LANES
    if missing:
        more_channels = (0, 0, 0, 0, 0, missing)
        inputs = torch.nn.functional.pad(inputs, more_channels)
        filters = torch.nn.functional.pad(filters, more_channels)
    return _Convolution.apply(inputs, filters)  # type: ignore[no-any-return, no-untyped-call]
