"""Go's planes: stones, komi, the last move, liberties, forbidden points and enclosed areas."""

from typing import Any, TypeAlias

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, MAX_SIZE, State, fill
from fupan.engine.games.geometry import sides_of
from fupan.engine.games.go import GO, is_in_doubt, is_in_last_phase, is_legal
from fupan.engine.games.go_cells import cell_of
from fupan.engine.games.go_scoring import effective_komi
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES, OWN, THEIRS, KOMI_FOR, KOMI_AGAINST, PASSED, LAST_MOVE = range(7)
OWN_LIBERTIES = 7  # three planes, for chains with one, two and three
THEIR_LIBERTIES = 10
FORBIDDEN, OWN_AREA, THEIR_AREA = range(13, 16)

Rows: TypeAlias = Any
"""One record of the type `ROWS`."""
ROWS = np.dtype([(name, np.int64, MAX_SIZE + 2) for name in ("empty", "own", "theirs")])
"""Sets of points, with a bit for each column. The board's rows count from 1, between two that are blank."""


@inner
def _write_stones(state: State, view: Array, planes: Array, rows: Rows) -> None:
    """Mark the stones, their liberties and the forbidden points, and gather the board in `rows`."""
    width, height = sides_of(state.size)
    for row in range(height):
        empty = own = theirs = 0
        for column in range(width):
            cell = cell_of(state, row * width + column)
            seen = view[row * width + column]
            stone = state.board[cell] * state.to_move
            liberties = state.liberties[cell]
            empty |= (stone == EMPTY) << column
            own |= (stone > 0) << column
            theirs |= (stone < 0) << column
            planes[OWN, seen] = ON * (stone > 0)
            planes[THEIRS, seen] = ON * (stone < 0)
            if 1 <= abs(stone) * liberties <= 3:
                first_plane = OWN_LIBERTIES if stone > 0 else THEIR_LIBERTIES
                planes[first_plane + liberties - 1, seen] = ON
            if is_in_doubt(state, cell) and not is_legal(state, cell):
                planes[FORBIDDEN, seen] = ON
        rows.empty[row + 1] = empty
        rows.own[row + 1] = own
        rows.theirs[row + 1] = theirs
    rows.own[height + 1] = rows.theirs[height + 1] = 0


@inner
def _spread(points: Array, empty: Array, height: int) -> None:
    """Add to `points` all the `empty` ones that they reach."""
    growing = True
    while growing:
        growing = False
        for row in range(1, height + 1):
            beside = points[row] << 1 | points[row] >> 1 | points[row - 1] | points[row + 1]
            grown = points[row] | beside & empty[row]
            growing |= grown != points[row]
            points[row] = grown


@inner
def _write_areas(size: int, view: Array, planes: Array, rows: Rows) -> None:
    """Mark the empty points that only one side reaches."""
    width, height = sides_of(size)
    _spread(rows.own, rows.empty, height)
    _spread(rows.theirs, rows.empty, height)
    for row in range(height):
        enclosed = rows.empty[row + 1] & (rows.own[row + 1] ^ rows.theirs[row + 1])
        if enclosed:
            for column in range(width):
                plane = OWN_AREA if rows.own[row + 1] >> column & 1 else THEIR_AREA
                planes[plane, view[row * width + column]] = ON * (enclosed >> column & 1)


@inner
def write_planes(state: State, view: Array, planes: Array, rows: Rows) -> None:
    fill(planes[ONES], ON)
    komi = effective_komi(state)
    half_points = min(int(abs(komi) * 2), 255)
    fill(planes[KOMI_FOR if komi * state.to_move < 0 else KOMI_AGAINST], half_points)
    if state.passes > 0 and is_in_last_phase(state):  # To the network it means that a pass ends the game.
        fill(planes[PASSED], ON)
    if 0 <= state.last_move < state.points:
        planes[LAST_MOVE, view[state.last_move]] = ON
    _write_stones(state, view, planes, rows)
    _write_areas(state.size, view, planes, rows)


ENCODER = Encoder(game=GO, version=1, planes=16, plain_planes=7, write_planes=write_planes, workspace=ROWS)
