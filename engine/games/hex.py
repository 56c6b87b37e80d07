"""Hex. Black joins top to bottom, White left to right. A swap mirrors the first stone and turns it white."""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, MAX_SIZE, ON, WHITE, Game, State, fill, state_type
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# The board is ringed with stones that stand for the four edges.
STRIDE = MAX_SIZE + 2
AROUND = (-STRIDE, 1 - STRIDE, 1, STRIDE, STRIDE - 1, -1)  # clockwise

# What a stone is joined to: its colour's top or left edge, its bottom or right edge.
NEAR, FAR, BOTH, RING = 1, 2, 3, 4

STATE = state_type(
    ("winner", np.int64),
    ("board", np.int8, STRIDE**2),
    ("reach", np.int8, STRIDE**2),
    # [side, cell]: six bits for the neighbours of that side, and above them two for all that those reach
    ("touch", np.uint8, (2, STRIDE**2)),
    ("stack", np.int16, MAX_SIZE**2),
)


@inner
def _cell(row: int, column: int) -> int:
    return (row + 1) * STRIDE + column + 1


@inner
def _side(colour: int) -> int:
    return int(colour == WHITE)


@inner
def _put_stone(state: State, cell: int, colour: int, reach: int) -> None:
    state.board[cell], state.reach[cell] = colour, reach
    for index in range(6):
        if 0 <= cell - AROUND[index] < STRIDE**2:
            state.touch[_side(colour), cell - AROUND[index]] |= 1 << index | (reach & BOTH) << 6


@inner
def start(state: State) -> None:
    for cell in range(STRIDE**2):
        state.board[cell] = state.reach[cell] = state.touch[0, cell] = state.touch[1, cell] = 0
    for along in range(state.size):
        for across, reach in ((-1, NEAR), (state.size, FAR)):
            _put_stone(state, _cell(across, along), BLACK, reach | RING)
            _put_stone(state, _cell(along, across), WHITE, reach | RING)


@inner
def _place(state: State, cell: int, colour: int) -> None:
    """Put a stone down, and pass on what it reaches to the chains that it joins."""
    reach = state.touch[_side(colour), cell] >> 6
    _put_stone(state, cell, colour, reach)
    state.stack[0], height = cell, 1
    while height:
        height -= 1
        joined = state.stack[height]
        for step in AROUND:
            if state.board[joined + step] == colour and state.reach[joined + step] < reach:
                _put_stone(state, joined + step, colour, reach)
                state.stack[height] = joined + step
                height += 1
    if reach == BOTH:
        state.winner, state.over = colour, True


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        _place(state, _cell(point // state.size, point % state.size), colour)
        state.swap = False


@inner
def play(state: State, move: int) -> None:
    if move == state.size**2:
        column, row = divmod(state.last_move, state.size)
        start(state)
    else:
        row, column = divmod(move, state.size)
    _place(state, _cell(row, column), state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    size = state.size
    for row in range(size):
        for column in range(size):
            mask[row * size + column] = state.board[_cell(row, column)] == EMPTY
    mask[size**2] = state.swap and state.ply == 1 and state.to_move == WHITE


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.board[_cell(point // state.size, point % state.size)]


@inner
def write_owners(state: State, owners: Array) -> None:
    """The winning chain."""
    for point in range(state.size**2):
        cell = _cell(point // state.size, point % state.size)
        owners[point] = state.board[cell] if state.reach[cell] == BOTH else EMPTY


@inner
def _between(stones: int) -> int:
    """Of six neighbours as bits, those that have one of `stones` on either side."""
    return (stones << 1 | stones >> 5) & (stones >> 1 | stones << 5) & 63


# Apart from the first two, planes come in pairs: for the side to move, then for the other.
ONES, SWAP, STONES, EDGES, JOINED_NEAR, JOINED_FAR, BRIDGE, BROKEN_BRIDGE, WINS = 0, 1, *range(2, 16, 2)


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    size, colour = state.size, state.to_move
    near, far = (JOINED_NEAR, JOINED_FAR) if view[0] == 0 else (JOINED_FAR, JOINED_NEAR)
    fill(planes[ONES], ON)
    fill(planes[SWAP], ON if state.swap and state.ply < 2 else 0)
    for along in range(size):
        planes[EDGES, along] = planes[EDGES, (size - 1) * size + along] = ON
        planes[EDGES + 1, along * size] = planes[EDGES + 1, along * size + size - 1] = ON
    for row in range(size):
        for column in range(size):
            cell, seen = _cell(row, column), view[row * size + column]
            if state.board[cell] != EMPTY:
                side = int(state.board[cell] != colour)
                planes[STONES + side, seen] = ON
                planes[near + side, seen] = ON if state.reach[cell] & NEAR else 0
                planes[far + side, seen] = ON if state.reach[cell] & FAR else 0
                continue
            for side in range(2):
                stones = state.touch[side ^ _side(colour), cell]
                others = state.touch[side ^ _side(-colour), cell]
                gaps = _between(stones & 63)
                planes[BRIDGE + side, seen] = ON * (gaps & ~(stones | others) != 0)
                planes[BROKEN_BRIDGE + side, seen] = ON * (gaps & others != 0)
                planes[WINS + side, seen] = ON * (stones >> 6 == BOTH)


HEX = Game(
    name="hex",
    sizes=range(3, MAX_SIZE + 1),
    default_size=11,
    default_komi=None,
    extra_move="swap-pieces",
    go_coordinates=False,
    sgf_number=11,
    symmetries=(0, FLIP_ROWS | FLIP_COLUMNS),
    planes=16,
    plain_planes=6,
    planes_version=1,
    state=STATE,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_legal,
    score=score,
    write_stones=write_stones,
    write_owners=write_owners,
    write_planes=write_planes,
    scored=False,
    hexagonal=True,
    white_view=TRANSPOSE,
)
