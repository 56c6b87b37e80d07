"""Moves that a search may not try until it is some way below the root."""

from fupan.engine.search.simulation import Leaves
from fupan.engine.search.tree import Forest, line_to
from fupan.engine.system.arrays import Array

Bars = dict[int, Array]
"""By colour, for each of the [moves], the depth from which it may be tried. The root is at depth 0."""


def bar_moves(forest: Forest, leaves: Leaves, count: int, bars: Bars) -> None:
    """Rule the barred moves out at the first `count` leaves, except at one that would be left with none."""
    for row in range(count):
        nodes = forest.nodes[leaves.trees[row]]
        index = leaves.nodes[row]
        depth = len(line_to(nodes, index))
        left = leaves.sensible[row] & (bars[int(nodes["to_move"][index])] <= depth)
        if left.any():
            leaves.sensible[row] = left
