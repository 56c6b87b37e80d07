"""The layers for boards of features: convolutions, and one pass for all that lies between two of them."""

from dataclasses import dataclass, field, replace

import numpy as np

from fupan.engine.inference.backends.numba_int8 import amx_convolution
from fupan.engine.inference.backends.numba_int8.assembler import Assembler
from fupan.engine.inference.backends.numba_int8.functions import Function, Operator
from fupan.engine.inference.backends.numba_int8.instructions import (
    GROUP,
    InstructionSet,
    Tile,
    best_tile,
    usable_tiles,
)
from fupan.engine.inference.backends.numba_int8.numbers import (
    Numbers,
    NumberWriter,
    Variable,
    padded,
    whole_vectors,
)
from fupan.engine.inference.backends.numba_int8.program import ABSENT, Kind, Layer, Layout, Place, Scratch
from fupan.engine.inference.backends.rounding import Grid, round_kernels
from fupan.engine.system.arrays import Array


@dataclass(eq=False)
class Board:
    """function(source × gain + shift + skip), which no layer works out until something needs it."""

    shape: tuple[int, ...]
    """As the graph has it: [1, channels, rows, columns]."""
    source: Place
    gain: Numbers
    shift: Numbers
    """These two are [channels]."""
    skip: Place = ABSENT
    function: Function = Function.Identity
    layers: list[Layer] = field(default_factory=list, init=False)
    """Those that work it out."""

    @property
    def channels(self) -> int:
        return self.shape[1]

    @property
    def stored_channels(self) -> int:
        return whole_vectors(self.channels)

    @property
    def is_affine(self) -> bool:
        return self.skip == ABSENT and self.function == Function.Identity and not self.layers


class BoardWriter:
    def __init__(self, assembler: Assembler, numbers: NumberWriter, instructions: InstructionSet) -> None:
        self._assembler = assembler
        self._numbers = numbers
        self._instructions = instructions

    def with_channel_numbers(self, operator: Operator, board: Board, numbers: Numbers) -> Board:
        """Add, subtract, multiply or divide by [channels]."""
        board = self._affine(board)
        scales = operator in (Operator.Mul, Operator.Div)
        gain = self._numbers.combine(operator, board.gain, numbers) if scales else board.gain
        return replace(board, gain=gain, shift=self._numbers.combine(operator, board.shift, numbers))

    def add(self, left: Board, right: Board) -> Board:
        branch, trunk = (right, left) if right.is_affine else (left, right)
        return replace(self._affine(branch), skip=self._floats(trunk))

    def activate(self, function: Function, board: Board) -> Board:
        if board.function != Function.Identity or board.layers:
            board = self._affine(board)
        return replace(board, function=function)

    def pool(self, kind: Kind, board: Board) -> Variable:
        layer = Layer(kind, board.stored_channels, source=self._floats(board))
        return self._numbers.result(layer, (1, board.channels, 1, 1))

    def as_numbers(self, board: Board) -> Variable:
        _, channels, rows, columns = board.shape
        layer = self._new_pass(board)
        layer.target = self._assembler.room(rows * columns * board.stored_channels)
        # It is not among the board's own layers, whose targets other boards may take over.
        places = layer.target + np.arange(rows * columns * board.stored_channels).reshape(
            1, rows, columns, -1
        )
        return Variable(places[..., :channels].transpose(0, 3, 1, 2))

    def stem(self, first_plane: int, kernels: Array, bias: Array) -> Board:
        """Convolve some of the position's planes. `kernels` are [outputs, inputs, width, width]."""
        _, inputs, width, _ = kernels.shape
        turned = padded(kernels, 0)[:, :, ::-1, ::-1].transpose(1, 2, 3, 0)
        weights = self._assembler.constant(turned)
        layer = Layer(Kind.STEM, turned.shape[-1], inputs, source=first_plane, width=width, weights=weights)
        return self._output(layer, np.ones(len(kernels)), bias)

    def stem_in_bytes(self, first_plane: int, kernels: Array, bias: Array) -> Board:
        """The same with weights of 8 bits. With VNNI that is quicker than skipping the zeros."""
        _, inputs, width, _ = kernels.shape
        stored = inputs + -inputs % GROUP
        interleaving = Layer(
            Kind.INTERLEAVE,
            stored,
            inputs,
            source=first_plane,
            rounded=self._assembler.board_of_bytes(stored, width, 0),
            indices=self._assembler.patches(width, stored),
            width=width,
        )
        self._assembler.add(interleaving)
        whole, units = self._rounded(np.pad(kernels, ((0, 0), (0, stored - inputs), (0, 0), (0, 0))))
        layer = self._tiled(Kind.CONVOLVE_BYTES, interleaving.rounded, whole, self._instructions.int8)
        return self._output(layer, units, bias)

    def convolve_floats(self, board: Board, kernels: Array, bias: Array) -> Board:
        source = self._floats(board)
        weights = padded(kernels.astype(np.float32), 1)
        layer = self._tiled(Kind.CONVOLVE_FLOATS, source, weights, self._instructions.fp32)
        return self._output(layer, np.ones(len(kernels)), bias)

    def convolve_bytes(self, board: Board, grid: Grid, kernels: Array, bias: Array) -> Board:
        whole, units = self._rounded(kernels * grid.steps[:, None, None])
        source = self._bytes(board, grid, width=kernels.shape[-1])
        if self._instructions.has_amx:
            layer = self._with_amx(source, whole)
        else:
            tiles = self._instructions.int8
            layer = self._tiled(Kind.CONVOLVE_BYTES, source, padded(whole, 1), tiles, grid.zero)
        return self._output(layer, units, bias - grid.zero * whole.sum((1, 2, 3)) * units)

    def _rounded(self, kernels: Array) -> tuple[Array, Array]:
        """In int8, and for each output what 1 stands for."""
        largest = self._instructions.int8[0].arithmetic.largest_weight
        units = np.abs(kernels).max((1, 2, 3)) / largest + 1e-30
        whole = round_kernels(kernels / units[:, None, None, None]).clip(-largest, largest)
        return whole.astype(np.int8), units

    def _with_amx(self, source: Place, kernels: Array) -> Layer:
        kernels = padded(kernels, 0, 1)
        outputs, inputs, width, _ = kernels.shape
        places = amx_convolution.places(self._assembler.rows, self._assembler.columns, width)
        return Layer(
            Kind.CONVOLVE_WITH_AMX,
            outputs,
            inputs,
            source=source,
            target=Scratch(Layout(places, outputs)),
            width=width,
            weights=self._assembler.kernels.add(amx_convolution.pack(kernels)),
        )

    def _tiled(self, kind: Kind, source: Place, kernels: Array, tiles: list[Tile], zero: int = 0) -> Layer:
        """The `kernels` have as many inputs as the source has channels."""
        kernels = padded(kernels, 0)
        outputs, inputs, width, _ = kernels.shape
        tile = best_tile(tiles, outputs, self._assembler.rows * self._assembler.columns)
        by_point = np.ascontiguousarray(kernels.transpose(0, 2, 3, 1)).view(np.int8)
        packed = by_point.reshape(outputs // tile.channels, tile.channels, -1, GROUP).transpose(0, 2, 1, 3)
        point_bytes = inputs * kernels.itemsize
        return Layer(
            kind,
            outputs,
            inputs,
            source=source,
            indices=self._assembler.patches(width, point_bytes),
            width=width,
            weights=self._assembler.kernels.add(packed),
            tile=usable_tiles().index(tile),
            tile_points=tile.points,
            tile_channels=tile.channels,
            chain=tile.arithmetic.chain(by_point.reshape(outputs * width, -1, GROUP), zero),
        )

    def _output(self, convolution: Layer, gain: Array, shift: Array) -> Board:
        if convolution.target == ABSENT:
            convolution.target = self._assembler.board_of_floats(convolution.outputs)
        self._assembler.add(convolution)
        shape = 1, len(gain), self._assembler.rows, self._assembler.columns
        return Board(shape, convolution.target, gain, shift)

    def _affine(self, board: Board) -> Board:
        """The same features, in a form that can take a further gain or shift."""
        if board.is_affine:
            return board
        return Board(board.shape, self._floats(board), np.ones(board.channels), np.zeros(board.channels))

    def _floats(self, board: Board) -> Place:
        if not board.layers:
            board.layers.append(self._new_pass(board))
        first = board.layers[0]
        if first.target == ABSENT:
            first.target = self._assembler.board_of_floats(board.stored_channels)
        return first.target

    def _bytes(self, board: Board, grid: Grid, width: int) -> Place:
        for layer in board.layers:
            if layer.rounded != ABSENT and layer.width == width:
                return layer.rounded
        if not board.layers or board.layers[-1].rounded != ABSENT:
            board.layers.append(self._new_pass(board))
        layer = board.layers[-1]
        layer.rounded = self._assembler.board_of_bytes(board.stored_channels, width, grid.zero)
        layer.scale = self._numbers.for_channels(1 / grid.steps)
        layer.zero = grid.zero
        layer.width = width
        layer.indices = self._assembler.patches(width, board.stored_channels)
        return layer.rounded

    def _new_pass(self, board: Board) -> Layer:
        """A layer that works the board out, with nowhere yet to put it."""
        layer = Layer(
            Kind.ACTIVATE,
            board.stored_channels,
            source=board.source,
            other=board.skip,
            function=board.function,
            gain=self._numbers.for_channels(board.gain),
            shift=self._numbers.for_channels(board.shift),
        )
        return self._assembler.add(layer)
