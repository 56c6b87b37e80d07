"""How a Go state lays out its board."""

import numpy as np

from fupan.engine.games.game import MAX_SIZE, State
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# A cell is a place on the board or on the BORDER that rings it. Each row shares a BORDER cell with the next.
BORDER = 2
CELLS = (MAX_SIZE + 2) * (MAX_SIZE + 1) + 1
NO_CELL = 0  # It lies on the border.


def _lookup_tables() -> tuple[Array, Array]:
    """Cells by [size, point], and points by [size, cell]. Looking up is faster than dividing."""
    cells = np.zeros((MAX_SIZE + 1, MAX_SIZE**2), np.uint16)
    points = np.zeros((MAX_SIZE + 1, CELLS), np.uint16)
    for size in range(1, MAX_SIZE + 1):
        on_board = np.arange(size**2)
        rows, columns = np.divmod(on_board, size)
        cells[size, on_board] = (rows + 1) * (size + 1) + columns + 1
        points[size, cells[size, on_board]] = on_board
    return cells, points


CELL, POINT = _lookup_tables()


@inner
def cell_of(state: State, point: int) -> int:
    return int(CELL[state.size, point])


@inner
def point_of(state: State, cell: int) -> int:
    return int(POINT[state.size, cell])


@inner
def neighbours(state: State, cell: int) -> tuple[int, int, int, int]:
    return cell - state.size - 1, cell - 1, cell + 1, cell + state.size + 1
