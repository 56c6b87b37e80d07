"""The layers of KataGo's transformers, in which each point is a token."""

import math

import numpy as np

from fupan.engine.katago.layers import Activation, Board, Linear, silu
from fupan.engine.katago.operations import Operations, Tensor
from fupan.engine.katago.source import DamagedError, Source, UnsupportedError

MOST_HEADS = 128
LAST_TWO_SWAPPED = (0, 1, 2, 4, 3)


class RmsNorm:
    """Over the channels of each point."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        source.channels(channels)
        self.epsilon = source.positive("epsilon")
        self.scale = source.array(channels, 1, 1)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        mean_square = ops.channel_mean(features * features)
        return features / ops.apply("sqrt", mean_square + self.epsilon) * self.scale


class FinalRmsNorm:
    """Ends a trunk. It has a bias and an activation, and may take its mean over the whole board."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        source.channels(channels)
        self.epsilon = source.positive("epsilon")
        self.whole_board = source.flag("extent")
        source.spare_options(1)
        self.scale = source.array(channels, 1, 1)
        self.bias = source.array(channels, 1, 1)
        self.activation = Activation(source)

    def __call__(self, ops: Operations, features: Tensor) -> Tensor:
        mean_square = ops.channel_mean(features * features)
        if self.whole_board:
            mean_square = ops.board_mean(mean_square)
        normalised = features / ops.apply("sqrt", mean_square + self.epsilon)
        return self.activation(ops, normalised * self.scale + self.bias)


class Rotation:
    """Rotary position embedding: each pair of channels turns by an angle that grows across the board."""

    def __init__(self, source: Source, groups: int, width: int, learned: bool) -> None:
        source.begin_layer()
        if width % 2:
            raise DamagedError(f"{source.layer} turns pairs of channels, and has {width}")
        self.pairs = width // 2
        self.learned = None
        if learned:
            shape = (groups, self.pairs, 2)
            for length in shape:
                source.channels(length)
            self.learned = source.array(*shape)
        else:
            self.base = source.positive("base")

    def _frequencies(self, ops: Operations) -> Tensor:
        """[groups or 1, pairs, 2]: the angle for each column, and for each row."""
        if self.learned is not None:
            return self.learned
        by_row = self.pairs // 2
        by_column = self.pairs - by_row
        falling = self.base ** (-2 * np.arange(by_column) / self.pairs)
        frequencies = np.zeros((1, self.pairs, 2), np.float32)
        frequencies[0, :by_row, 1] = falling[:by_row]
        frequencies[0, by_row:, 0] = falling
        return ops.constant(frequencies)

    def __call__(self, ops: Operations, vectors: Tensor, board: Board) -> Tensor:
        """The channels come back in another order, which no product of a query and a key can tell."""
        angles = ops.reshape(self._frequencies(ops) @ board.coordinates, [0, 1, self.pairs, -1])
        cos = ops.apply("cos", angles)
        sin = ops.apply("sin", angles)
        even = vectors[:, :, :, 0::2]
        odd = vectors[:, :, :, 1::2]
        return ops.concatenate([even * cos - odd * sin, even * sin + odd * cos], 3)


class Attention:
    """The heads of a group share their keys and values. All are [batch, groups, heads, channels, points]."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        heads = source.integer("heads", 1, MOST_HEADS)
        self.groups = source.integer("groups of heads", 1, heads)
        if heads % self.groups:
            raise DamagedError(f"{source.layer} has {heads} heads in {self.groups} groups")
        self.heads_per_group = heads // self.groups
        self.key_width = source.channels()
        self.value_width = source.channels()
        rotates = source.flag("rotation")
        learned = source.flag("kind of rotation")
        self.norm = RmsNorm(source, channels)
        self.query = Linear(source, channels, heads * self.key_width)
        self.key = Linear(source, channels, self.groups * self.key_width)
        self.value = Linear(source, channels, self.groups * self.value_width)
        self.output = Linear(source, heads * self.value_width, channels)
        self.rotation = Rotation(source, self.groups, self.key_width, learned) if rotates else None

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        features = self.norm(ops, trunk)
        queries = self.query(ops, features) / math.sqrt(self.key_width)
        queries = ops.reshape(queries, [0, self.groups, self.heads_per_group, self.key_width, -1])
        keys = ops.reshape(self.key(ops, features), [0, self.groups, 1, self.key_width, -1])
        values = ops.reshape(self.value(ops, features), [0, self.groups, 1, self.value_width, -1])
        if self.rotation:
            queries = self.rotation(ops, queries, board)
            keys = self.rotation(ops, keys, board)
        attention = ops.softmax(ops.transpose(queries, LAST_TWO_SWAPPED) @ keys)
        gathered = values @ ops.transpose(attention, LAST_TWO_SWAPPED)
        return self.output(ops, ops.on_board(gathered, trunk))


class FeedForward:
    """Gated by SiLU (SwiGLU)."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        source.channels(channels)
        hidden = source.channels()
        if not source.flag("gate"):
            raise UnsupportedError(f"{source.layer} has no gate, and the file does not name its activation")
        self.norm = RmsNorm(source, channels)
        self.hidden = Linear(source, channels, hidden)
        self.gate = Linear(source, channels, hidden)
        self.output = Linear(source, hidden, channels)

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        features = self.norm(ops, trunk)
        return self.output(ops, silu(ops, self.hidden(ops, features)) * self.gate(ops, features))
