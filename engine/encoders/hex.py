"""Hex's planes: stones and edges, what each stone is joined to, bridges, and the moves that win."""

from typing import Any

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, MAX_SIZE, State, fill
from fupan.engine.games.hex import BOTH, FAR, HEX, NEAR, NEIGHBOURS, REACH_SHIFT, cell_at, touching
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
SWAP = 1
# The others come in pairs: for the side to move, then for its opponent.
STONES, EDGES, JOINED_NEAR, JOINED_FAR, BRIDGE, BROKEN_BRIDGE, WINS, PLANES = range(2, 18, 2)

# A point's marks have a bit for each plane. Looking them up is far faster than deciding plane by plane.
WORKSPACE = np.dtype([("marks", np.uint16, MAX_SIZE**2)])


def _between(stones: Array) -> Array:
    """Of six neighbours as bits, those that have one of `stones` on either side."""
    turned_left = stones << 1 | stones >> 5
    turned_right = stones >> 1 | stones << 5
    return turned_left & turned_right & NEIGHBOURS


def _empty_marks() -> Array:
    """[its touch, its opponent's neighbours]: the side to move's marks on an empty point."""
    touch, others = np.indices((256, NEIGHBOURS + 1))
    gaps = _between(touch & NEIGHBOURS)
    bridge = gaps & ~(touch | others) != 0
    broken_bridge = gaps & others != 0
    wins = touch >> REACH_SHIFT == BOTH
    return np.asarray(bridge << BRIDGE | broken_bridge << BROKEN_BRIDGE | wins << WINS, np.uint16)


def _stone_marks(near: int, far: int) -> Array:
    """[reach]: the marks on a stone of the side to move."""
    reach = np.arange(BOTH + 1)
    return np.asarray(1 << STONES | (reach & near != 0) << JOINED_NEAR | (reach & far != 0) << JOINED_FAR)


EMPTY_MARKS = _empty_marks()
STONE_MARKS = np.array([_stone_marks(NEAR, FAR), _stone_marks(FAR, NEAR)])  # upright, and after half a turn


@inner
def _gather_marks(state: State, view: Array, marks: Array) -> None:
    size = state.size
    colour = state.to_move
    turned = int(view[0] != 0)
    for row in range(size):
        for column in range(size):
            cell: Any = np.uint64(cell_at(row, column))  # An unsigned index needs no check of its sign.
            own = touching(state, cell, colour)
            theirs = touching(state, cell, -colour)
            if_empty = EMPTY_MARKS[own, theirs & NEIGHBOURS] | EMPTY_MARKS[theirs, own & NEIGHBOURS] << 1
            if_stone = STONE_MARKS[turned, state.reach[cell] & BOTH] << (state.board[cell] != colour)
            empty = state.board[cell] == EMPTY
            marks[view[row * size + column]] = empty * if_empty + (1 - empty) * if_stone


@inner
def _write_edges(size: int, planes: Array) -> None:
    """In every view the side to move joins top and bottom."""
    for along in range(size):
        planes[EDGES, along] = ON
        planes[EDGES, (size - 1) * size + along] = ON
        planes[EDGES + 1, along * size] = ON
        planes[EDGES + 1, along * size + size - 1] = ON


@inner
def write_planes(state: State, view: Array, planes: Array, workspace: Any) -> None:
    marks = workspace.marks
    _gather_marks(state, view, marks)
    for plane in range(STONES, PLANES):
        bit = np.uint16(1 << plane)
        for point in range(planes.shape[1]):
            planes[plane, point] = ON if marks[point] & bit else 0
    fill(planes[ONES], ON)
    if state.swap and state.ply < 2:
        fill(planes[SWAP], ON)
    _write_edges(state.size, planes)


ENCODER = Encoder(
    game=HEX, version=1, planes=PLANES, plain_planes=6, write_planes=write_planes, workspace=WORKSPACE
)
