"""What the back ends for a GPU share: batches of a few fixed sizes, and weights that can be replaced."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from math import prod
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.inference.backends.interface import Graph, Shape
from fupan.engine.system.arrays import Array

PLAYING_BATCH = 128
"""The sizes up to this are made ready at once, so that none is while a game's clock runs."""


class Layout(NamedTuple):
    """How a position's outputs lie in one row of float32, so that a batch's move in one copy."""

    shapes: dict[str, Shape]
    """Of each head, in the row's order."""

    @classmethod
    def of(cls, heads: Mapping[str, Array]) -> Self:
        return cls({name: output.shape[1:] for name, output in heads.items()})

    @property
    def width(self) -> int:
        return sum(prod(shape) for shape in self.shapes.values())

    def unpack(self, rows: Array) -> dict[str, Array]:
        """Each head's output, in an array of its own."""
        heads = {}
        start = 0
        for name, shape in self.shapes.items():
            stop = start + prod(shape)
            heads[name] = rows[:, start:stop].copy().reshape(len(rows), *shape)
            start = stop
        return heads


class Pending(NamedTuple):
    """A batch that a device may still be working on."""

    rows: Array
    """[positions, width], in the `Layout`. They may be read once it is done."""
    is_done: Callable[[], bool] = lambda: True
    wait: Callable[[], None] = lambda: None


class BatchedForward(ABC):
    """A `Forward` that can also merge several callers' inputs, and let them go on while it works."""

    layout: Layout
    largest_batch: int

    @abstractmethod
    def start(self, parts: Sequence[Array]) -> Pending:
        """Begin on one batch, made of these parts. They may be overwritten as soon as this returns."""

    @abstractmethod
    def take_weights(self, graph: Graph) -> None:
        """Go on with those of a graph that differs in nothing else."""

    def __call__(self, batch: Array) -> dict[str, Array]:
        started = [self.start([part]) for part in in_parts(batch, self.largest_batch)]
        for pending in started:
            pending.wait()
        return self.layout.unpack(np.concatenate([pending.rows for pending in started]))


def in_parts(batch: Array, most: int) -> list[Array]:
    return [batch[start : start + most] for start in range(0, len(batch), most)]


def fill(padded: Array, parts: Sequence[Array]) -> int:
    """Put the parts at the beginning of `padded` and zeros after them, and count their positions."""
    count = sum(map(len, parts))
    np.concatenate(parts, out=padded[:count])
    padded[count:] = 0
    return count
