"""Laying out a program's memory, as its layers are added."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import fields

import numpy as np

from fupan.engine.inference.backends.numba_int8.program import (
    CACHE_LINE,
    LAYER,
    Kind,
    Layer,
    Layout,
    Program,
    Scratch,
    aligned,
)
from fupan.engine.system.arrays import Array

SPARE_POINTS = 9
"""A board's last tile may write so many points beyond it."""
SPARE_INPUTS = 20
"""With AMX, the last places' patches may reach so many points beyond a board of bytes."""
NEGLIGIBLE = 1e-20
"""A smaller constant becomes zero, since its products could be denormal, which is slow."""


class Memory:
    """A flat array that grows by whole cache lines."""

    def __init__(self, dtype: type[np.generic]) -> None:
        self._dtype = np.dtype(dtype)
        self._line = CACHE_LINE // self._dtype.itemsize
        self._parts: list[Array] = []
        self._size = 0

    def add(self, numbers: Array) -> int:
        """Returns their place."""
        place = self._size
        padding = np.zeros(-numbers.size % self._line, self._dtype)
        self._parts += [numbers.astype(self._dtype, copy=False).ravel(), padding]
        self._size += numbers.size + len(padding)
        return place

    def finish(self) -> Array:
        """With a line to spare, since a vector may begin at the last number."""
        return aligned(np.concatenate([*self._parts, np.zeros(self._line, self._dtype)]))


def _boards(layer: Layer, *names: str) -> Iterator[Scratch]:
    for name in names:
        if isinstance(place := getattr(layer, name), Scratch):
            yield place


class Assembler:
    def __init__(self, rows: int, columns: int) -> None:
        self.rows = rows
        self.columns = columns
        self.kernels = Memory(np.int8)
        self.indices = Memory(np.int64)
        self._floats = Memory(np.float32)
        self._bytes = Memory(np.uint8)
        self._layers: list[Layer] = []
        self._patches: dict[tuple[int, int], int] = {}

    def add(self, layer: Layer) -> Layer:
        self._layers.append(layer)
        return layer

    def constant(self, numbers: Array) -> int:
        return self._floats.add(np.where(np.abs(numbers) < NEGLIGIBLE, 0, numbers))

    def room(self, count: int) -> int:
        """For floats that nothing else overwrites."""
        return self._floats.add(np.zeros(count))

    def board_of_floats(self, channels: int) -> Scratch:
        return Scratch(Layout(self.rows * self.columns + SPARE_POINTS, channels))

    def board_of_bytes(self, channels: int, width: int, zero: int) -> Scratch:
        """With the border that kernels of this width need."""
        points = (self.rows + width - 1) * (self.columns + width - 1)
        return Scratch(Layout(points + SPARE_INPUTS, channels, zero))

    def patches(self, width: int, point_bytes: int) -> int:
        """The place of indices that say where each point's patch begins. Spare points take the first's."""
        if (width, point_bytes) not in self._patches:
            rows, columns = np.indices((self.rows, self.columns))
            starts = (rows * (self.columns + width - 1) + columns) * point_bytes
            self._patches[width, point_bytes] = self.indices.add(np.pad(starts.ravel(), (0, SPARE_POINTS)))
        return self._patches[width, point_bytes]

    def finish(self, heads: list[Array]) -> Program:
        """`heads` are the places of each head's numbers."""
        places = self._place_boards()
        layers = np.zeros(len(self._layers), LAYER)
        for field in fields(Layer):
            values = [getattr(layer, field.name) for layer in self._layers]
            layers[field.name] = [places.get(value, value) for value in values]
        return Program(
            layers=layers,
            floats=self._floats.finish(),
            bytes=self._bytes.finish(),
            kernels=self.kernels.finish(),
            indices=self.indices.finish(),
            results=np.concatenate([head.ravel() for head in heads]),
            head_ends=np.cumsum([head.size for head in heads]),
            rows=self.rows,
            columns=self.columns,
        )

    def _place_boards(self) -> dict[Scratch, int]:
        """A board takes the place that was freed last, which is likeliest to be in the cache."""
        last_reader = {board: layer for layer in self._layers for board in _boards(layer, "source", "other")}
        places: dict[Scratch, int] = {}
        free: defaultdict[Layout, list[int]] = defaultdict(list)

        def release(layer: Layer) -> None:
            for board in dict.fromkeys(_boards(layer, "source", "other")):
                if last_reader[board] is layer:
                    free[board.layout].append(places[board])

        for layer in self._layers:
            works_in_place = layer.kind == Kind.ACTIVATE
            if works_in_place:
                release(layer)
            for board in _boards(layer, "target", "rounded"):
                freed = free[board.layout]
                places[board] = freed.pop() if freed else self._new_place(board.layout)
            if not works_in_place:
                release(layer)
        return places

    def _new_place(self, layout: Layout) -> int:
        if layout.border is None:
            return self.room(layout.points * layout.channels)
        return self._bytes.add(np.full(layout.points * layout.channels, layout.border))
