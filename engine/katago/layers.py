"""The simplest layers. Each reads itself from a source, and is then called on features."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games.game import MAX_SIZE
from fupan.engine.katago.operations import Operations, Tensor
from fupan.engine.katago.source import DamagedError, Source, UnsupportedError, quoted

WIDEST_KERNEL = 9
ACTIVATIONS = ("ACTIVATION_IDENTITY", "ACTIVATION_RELU", "ACTIVATION_MISH", "ACTIVATION_SILU")


class Board(NamedTuple):
    """What layers know of the board that they run on."""

    excess: Tensor
    """[1, 1, 1, 1]: by how many tens of points its side is longer than 14."""
    coordinates: Tensor
    """[2, points]: each point's column, and its row."""

    @classmethod
    def of(cls, ops: Operations, planes: Tensor) -> Self:
        rows, columns = np.indices((MAX_SIZE, MAX_SIZE), np.float32)
        grid = ops.crop(ops.constant(np.stack([columns, rows])[None]), planes)
        lengths = ops.board_max(grid) + 1
        side = ops.apply("sqrt", lengths[:, :1] * lengths[:, 1:])
        return cls((side - 14) / 10, ops.reshape(grid, [2, -1]))


class Convolution:
    def __init__(self, source: Source, inputs: int, outputs: int | None = None) -> None:
        source.begin_layer()
        rows = source.integer("height", 1, WIDEST_KERNEL)
        columns = source.integer("width", 1, WIDEST_KERNEL)
        if rows % 2 == 0 or columns % 2 == 0:
            raise DamagedError(f"{source.layer} has a kernel with no centre")
        source.channels(inputs)
        self.outputs = source.channels(outputs)
        self.dilation = source.integer("dilation", 1, MAX_SIZE), source.integer("dilation", 1, MAX_SIZE)
        self.kernel = source.array(self.outputs, inputs, rows, columns)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        return ops.convolve(features, self.kernel, self.dilation)


class Linear:
    """The same matrix at every point."""

    def __init__(self, source: Source, inputs: int, outputs: int | None = None) -> None:
        source.begin_layer()
        source.channels(inputs)
        self.outputs = source.channels(outputs)
        self.kernel = source.array(self.outputs, inputs, 1, 1)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        return ops.convolve(features, self.kernel)


class Affine(Linear):
    """With a bias after it."""

    def __init__(self, source: Source, inputs: int, outputs: int | None = None) -> None:
        super().__init__(source, inputs, outputs)
        source.begin_layer()
        self.bias = source.array(source.channels(self.outputs), 1, 1)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        return super().__call__(ops, features) + self.bias


def silu(ops: Operations, features: Tensor) -> Tensor:
    return features * ops.apply("sigmoid", features)


class Activation:
    def __init__(self, source: Source) -> None:
        source.begin_layer()
        self.kind = source.word() if source.version >= 11 else "ACTIVATION_RELU"
        if self.kind not in ACTIVATIONS:
            raise UnsupportedError(f"{source.layer} has the unknown activation {quoted(self.kind)}")

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        if self.kind == "ACTIVATION_RELU":
            return ops.apply("relu", features)
        if self.kind == "ACTIVATION_MISH":
            return ops.apply("mish", features)
        if self.kind == "ACTIVATION_SILU":
            return silu(ops, features)
        return features


class BatchNorm:
    """With fixed statistics, and with the activation that follows each one."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        source.channels(channels)
        self.epsilon = source.positive("epsilon")
        has_scale = source.flag("scale")
        has_bias = source.flag("bias")
        self.mean = source.array(channels, 1, 1)
        self.variance = source.array(channels, 1, 1)
        self.scale = source.array(channels, 1, 1) if has_scale else 1.0
        self.bias = source.array(channels, 1, 1) if has_bias else 0.0
        self.activation = Activation(source)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        gain = self.scale / ops.apply("sqrt", self.variance + self.epsilon)
        shift = self.bias - self.mean * gain
        return self.activation(ops, features * gain + shift)


class BoardSummary:
    """Some channels of their own, pooled over the board: mean, mean scaled by the size, and maximum."""

    def __init__(self, source: Source, inputs: int) -> None:
        self.convolution = Convolution(source, inputs)
        self.norm = BatchNorm(source, self.convolution.outputs)
        self.outputs = 3 * self.convolution.outputs

    def __call__(self, ops: Operations, features: Tensor, board: Board) -> Tensor:
        own = self.norm(ops, self.convolution(ops, features))
        mean = ops.board_mean(own)
        return ops.concatenate([mean, mean * board.excess, ops.board_max(own)], 1)
