"""How a Go state lays out its board."""

import numpy as np

from fupan.engine.games.game import MAX_SIZE, State
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# A cell is a place on the board or on the BORDER that rings it. Each row shares a BORDER cell with the next.
BORDER = 2
CELLS = (MAX_SIZE + 2) * (MAX_SIZE + 1) + 1
NO_CELL = 0  # It lies on the border.

FIELDS = [
    ("columns", np.int64),
    ("points", np.int64),
    ("cells", np.int64),  # up to the end of the board's last row
]


def _lookup_tables() -> tuple[Array, Array]:
    """Cells by [columns, point], and points by [columns, cell]. Looking up is faster than dividing."""
    cells = np.zeros((MAX_SIZE + 1, MAX_SIZE**2), np.uint16)
    points = np.zeros((MAX_SIZE + 1, CELLS), np.uint16)
    for columns in range(1, MAX_SIZE + 1):
        on_board = np.arange(MAX_SIZE * columns)
        row, column = np.divmod(on_board, columns)
        cells[columns, on_board] = (row + 1) * (columns + 1) + column + 1
        points[columns, cells[columns, on_board]] = on_board
    return cells, points


CELL, POINT = _lookup_tables()


@inner
def cell_of(state: State, point: int) -> int:
    return int(CELL[state.columns, point])


@inner
def point_of(state: State, cell: int) -> int:
    return int(POINT[state.columns, cell])


@inner
def neighbours(state: State, cell: int) -> tuple[int, int, int, int]:
    return cell - state.columns - 1, cell - 1, cell + 1, cell + state.columns + 1


@inner
def diagonals(state: State, cell: int) -> tuple[int, int, int, int]:
    up, _, _, down = neighbours(state, cell)
    return up - 1, up + 1, down - 1, down + 1
