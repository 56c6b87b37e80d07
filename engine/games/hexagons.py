"""Boards of hexagonal cells, cut from a rhombus, and the lines of stones on them."""

import numpy as np

from fupan.engine.games.game import EMPTY, State
from fupan.engine.games.geometry import Board, Steps
from fupan.engine.games.pieces import holds
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

AXES = 3
AROUND: Steps = ((0, 1), (1, 0), (1, -1), (0, -1), (-1, 0), (-1, 1))
"""Along each axis, and then back along each."""


def hexagon(side: int, rows: int | None = None) -> Board:
    """With `side` cells along each edge. With `rows`, only so many of its rows from the top."""
    columns = 2 * side - 1
    rows = rows or columns
    corners = (
        row * columns + column
        for row, column in np.ndindex(rows, columns)
        if abs(row + column - (columns - 1)) >= side
    )
    return Board(rows, columns, frozenset(corners), hexagonal=True)


@inner
def _run(state: State, neighbours: Array, point: int, direction: int) -> int:
    """How many stones of its colour follow the one on `point`."""
    length = 0
    following = neighbours[point, direction]
    while holds(state, following, state.board[point]):
        following = neighbours[following, direction]
        length += 1
    return length


@inner
def longest_line(state: State, neighbours: Array, point: int) -> int:
    """Through the stone on `point`. `neighbours` are the board's destinations for AROUND."""
    longest = 0
    for axis in range(AXES):
        length = _run(state, neighbours, point, axis) + 1 + _run(state, neighbours, point, axis + AXES)
        longest = max(longest, length)
    return longest


@inner
def write_lines(state: State, neighbours: Array, length: int, owners: Array) -> None:
    """The stones in lines of at least this length."""
    for point in range(len(owners)):
        in_line = state.board[point] != EMPTY and longest_line(state, neighbours, point) >= length
        owners[point] = state.board[point] if in_line else EMPTY
