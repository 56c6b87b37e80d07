"""Hex. Black joins top to bottom, White left to right. A swap mirrors the first stone and turns it white."""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, MAX_SIZE, WHITE, Game, State, end_turn, side
from fupan.engine.games.geometry import rhombus
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY, TRANSPOSE
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# The board is ringed with stones that stand for the four edges. A cell is a place on that larger board.
STRIDE = MAX_SIZE + 2
CELLS = STRIDE**2
AROUND = (-STRIDE, 1 - STRIDE, 1, STRIDE, STRIDE - 1, -1)  # clockwise

# A stone's reach is what it is joined to.
NEAR = 1  # its colour's top or left edge
FAR = 2  # its bottom or right edge
BOTH = NEAR | FAR
RING = 4  # It is part of an edge, and so is never joined to more.

# A cell's touch has a bit for each neighbour of one colour, and above those all that the neighbours reach.
NEIGHBOURS = 0b111111
REACH_SHIFT = 6

FIELDS = [
    ("winner", np.int64),
    ("board", np.int8, CELLS),
    ("reach", np.int8, CELLS),
    ("touch", np.uint8, (2, CELLS)),  # for Black, then for White
    ("stack", np.int16, MAX_SIZE**2),  # room for a flood fill
]


@inner
def cell_at(row: int, column: int) -> int:
    return (row + 1) * STRIDE + column + 1


@inner
def _cell_of(state: State, point: int) -> int:
    return cell_at(point // state.size, point % state.size)


@inner
def touching(state: State, cell: int, colour: int) -> int:
    return int(state.touch[side(colour), cell])


@inner
def _put_stone(state: State, cell: int, colour: int, reach: int) -> None:
    state.board[cell] = colour
    state.reach[cell] = reach
    for direction in range(6):
        neighbour = cell - AROUND[direction]
        if 0 <= neighbour < CELLS:
            state.touch[side(colour), neighbour] |= 1 << direction | (reach & BOTH) << REACH_SHIFT


@inner
def start(state: State) -> None:
    for cell in range(CELLS):
        state.board[cell] = EMPTY
        state.reach[cell] = 0
        state.touch[0, cell] = 0
        state.touch[1, cell] = 0
    for along in range(state.size):
        for across, reach in ((-1, NEAR), (state.size, FAR)):
            _put_stone(state, cell_at(across, along), BLACK, reach | RING)
            _put_stone(state, cell_at(along, across), WHITE, reach | RING)


@inner
def _place(state: State, cell: int, colour: int) -> None:
    """Put a stone down, and pass on what it reaches to the chains that it joins."""
    reach = touching(state, cell, colour) >> REACH_SHIFT
    _put_stone(state, cell, colour, reach)
    state.stack[0] = cell
    height = 1
    while height:
        height -= 1
        joined = state.stack[height]
        for step in AROUND:
            if state.board[joined + step] == colour and state.reach[joined + step] < reach:
                _put_stone(state, joined + step, colour, reach)
                state.stack[height] = joined + step
                height += 1
    if reach == BOTH:
        state.winner = colour
        state.over = True


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        _place(state, _cell_of(state, point), colour)
        state.swap = False


@inner
def play(state: State, move: int) -> None:
    if move == state.size**2:
        column, row = divmod(state.last_move, state.size)
        start(state)
    else:
        row, column = divmod(move, state.size)
    _place(state, cell_at(row, column), state.to_move)
    end_turn(state)


@inner
def mark_legal(state: State, mask: Array) -> None:
    size = state.size
    for row in range(size):
        stones = state.board[cell_at(row, 0) :]
        marks = mask[row * size :]
        for column in range(size):
            marks[column] = stones[column] == EMPTY
    mask[size**2] = state.swap and state.ply == 1 and state.to_move == WHITE


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.board[_cell_of(state, point)]


@inner
def write_owners(state: State, owners: Array) -> None:
    """The winning chain."""
    for point in range(state.size**2):
        cell = _cell_of(state, point)
        owners[point] = state.board[cell] if state.reach[cell] == BOTH else EMPTY


HEX = Game(
    name="hex",
    sizes=range(3, MAX_SIZE + 1),
    default_size=11,
    scored=False,
    alternates=True,
    board=rhombus,
    symmetries=(IDENTITY, FLIP_ROWS | FLIP_COLUMNS),
    white_view=TRANSPOSE,
    extra_move="swap-pieces",
    sgf_number=11,
    fields=FIELDS,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_legal,
    score=score,
    write_stones=write_stones,
    write_owners=write_owners,
)
