"""Residual blocks. Each returns what it adds to the trunk, and normalises before it convolves."""

from collections.abc import Callable

from fupan.engine.katago.layers import BatchNorm, Board, BoardSummary, Convolution, Linear
from fupan.engine.katago.operations import Operations, Tensor
from fupan.engine.katago.source import DamagedError, Source, UnsupportedError, quoted
from fupan.engine.katago.transformer import Attention, FeedForward

Block = Callable[[Operations, Tensor, Board], Tensor]

MOST_BLOCKS = 400
DEEPEST_NESTING = 3


class OrdinaryBlock:
    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        self.first_norm = BatchNorm(source, channels)
        self.first = Convolution(source, channels)
        self.second_norm = BatchNorm(source, self.first.outputs)
        self.second = Convolution(source, self.first.outputs, channels)

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        inner = self.first(ops, self.first_norm(ops, trunk))
        return self.second(ops, self.second_norm(ops, inner))


class PoolingBlock:
    """A summary of the whole board shifts every point's features."""

    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        self.first_norm = BatchNorm(source, channels)
        self.first = Convolution(source, channels)
        self.summary = BoardSummary(source, channels)
        self.shift = Linear(source, self.summary.outputs, self.first.outputs)
        self.second_norm = BatchNorm(source, self.first.outputs)
        self.second = Convolution(source, self.first.outputs, channels)

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        features = self.first_norm(ops, trunk)
        inner = self.first(ops, features) + self.shift(ops, self.summary(ops, features, board))
        return self.second(ops, self.second_norm(ops, inner))


class NestedBottleneck:
    """A tower of its own, on fewer channels."""

    def __init__(self, source: Source, channels: int, depth: int) -> None:
        source.begin_layer()
        if depth > DEEPEST_NESTING:
            raise DamagedError(f"{source.layer} is nested more than {DEEPEST_NESTING} deep")
        count = source.integer("blocks", 1, MOST_BLOCKS)
        self.first_norm = BatchNorm(source, channels)
        self.narrow = Convolution(source, channels)
        self.tower = Tower(source, count, self.narrow.outputs, depth)
        self.second_norm = BatchNorm(source, self.narrow.outputs)
        self.widen = Convolution(source, self.narrow.outputs, channels)

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        inner = self.tower(ops, self.narrow(ops, self.first_norm(ops, trunk)), board)
        return self.widen(ops, self.second_norm(ops, inner))


PLAIN_BLOCKS: dict[str, Callable[[Source, int], Block]] = {
    "ordinary_block": OrdinaryBlock,
    "gpool_block": PoolingBlock,
    "transformer_attention_block": Attention,
    "transformer_ffn_block": FeedForward,
}


def _read_block(source: Source, channels: int, depth: int) -> Block:
    kind = source.word()
    if kind == "nested_bottleneck_block":
        return NestedBottleneck(source, channels, depth + 1)
    if kind not in PLAIN_BLOCKS:
        raise UnsupportedError(f"after {source.layer} comes a block of the unknown kind {quoted(kind)}")
    return PLAIN_BLOCKS[kind](source, channels)


class Tower:
    """Blocks, one after another. `depth` counts the bottlenecks that it lies in."""

    def __init__(self, source: Source, count: int, channels: int, depth: int = 0) -> None:
        self.blocks = [_read_block(source, channels, depth) for _ in range(count)]

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        for block in self.blocks:
            trunk = trunk + block(ops, trunk, board)
        return trunk
