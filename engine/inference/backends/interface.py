"""What a back end is given, and what it returns."""

from collections.abc import Callable, Mapping
from typing import NamedTuple

from fupan.engine.system.arrays import Array

INPUT = "planes"
"""The name of a graph's one input."""


class UnsupportedGraphError(Exception):
    """A back end is not made for this kind of network. That is no fault, and will be so the next time too."""


class Graph(NamedTuple):
    """An ONNX graph, with the names of its outputs and its calibration for int8."""

    content: bytes
    outputs: list[str]
    ranges: dict[str, float]
    channel_ranges: Mapping[str, list[list[float]]] = {}

    @property
    def is_calibrated(self) -> bool:
        return bool(self.ranges or self.channel_ranges)

    def positions_within(self, multiplications: float, points: int) -> int:
        """About how many positions so much work evaluates: each weight, of four bytes, meets each point."""
        return int(multiplications / (len(self.content) / 4 * points))

    def __repr__(self) -> str:
        return f"<Graph of {len(self.content):,} bytes, giving {', '.join(self.outputs)}>"


Shape = tuple[int, ...]
"""Of one input, without the batch."""
Forward = Callable[[Array], dict[str, Array]]
"""From a batch to each head's output, which the next call may overwrite."""
Backend = Callable[[Graph, Shape, int], Forward]
"""Readies a graph for one shape of input and a number of threads."""
