"""Free-style Gomoku: five or more stones in a line win, and a full board is a draw."""

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import EMPTY, MAX_SIZE, ON, Game, State, fill, state_type
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

LINE = 5
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))

STATE = state_type(("winner", np.int64), ("filled", np.int64), ("board", np.int8, MAX_SIZE**2))


@inner
def start(state: State) -> None:
    """The board starts empty."""


@inner
def _run(state: State, point: int, colour: int, down: int, right: int) -> int:
    """How many stones of `colour` follow `point` in one direction."""
    size, length = state.size, 0
    row, column = point // size + down, point % size + right
    while 0 <= row < size and 0 <= column < size and state.board[row * size + column] == colour:
        row, column, length = row + down, column + right, length + 1
    return length


@inner
def _longest(state: State, point: int, colour: int) -> int:
    """The longest line that a stone of `colour` on `point` is, or would be, part of."""
    longest = 0
    for down, right in DIRECTIONS:
        ahead, behind = _run(state, point, colour, down, right), _run(state, point, colour, -down, -right)
        longest = max(longest, ahead + 1 + behind)
    return longest


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        state.board[point] = colour
        state.filled += 1
        if not state.winner and _longest(state, point, colour) >= LINE:
            state.winner = colour
        state.over = state.winner != EMPTY or state.filled == state.size**2


@inner
def play(state: State, move: int) -> None:
    put(state, move, state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    for move in range(len(mask)):
        mask[move] = move < state.size**2 and state.board[move] == EMPTY


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.board[point]


@inner
def write_owners(state: State, owners: Array) -> None:
    """The winning line."""
    for point in range(state.size**2):
        colour = state.board[point]
        owners[point] = colour if colour != EMPTY and _longest(state, point, colour) >= LINE else EMPTY


# After the first, planes come in pairs: for the side to move, then for the other.
ONES, STONES, MAKES_THREE, MAKES_FOUR, WINS = 0, 1, 3, 5, 7


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    for point in range(state.size**2):
        if state.board[point] != EMPTY:
            planes[STONES + (state.board[point] != state.to_move), view[point]] = ON
            continue
        for side in range(2):
            length = min(LINE, _longest(state, point, -state.to_move if side else state.to_move))
            if length >= 3:
                planes[MAKES_THREE + 2 * (length - 3) + side, view[point]] = ON


GOMOKU = Game(
    name="gomoku",
    sizes=range(LINE, MAX_SIZE + 1),
    default_size=15,
    default_komi=None,
    extra_move=None,
    go_coordinates=True,
    sgf_number=4,
    symmetries=symmetry.ALL,
    planes=9,
    plain_planes=3,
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
)
