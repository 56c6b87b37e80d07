"""Free-style Gomoku: five or more stones in a line win, and a full board is a draw."""

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import EMPTY, MAX_SIZE, Game, State, end_turn
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

LINE = 5
DIRECTIONS = ((0, 1), (1, 0), (1, 1), (1, -1))

FIELDS = [("winner", np.int64), ("filled", np.int64), ("board", np.int8, MAX_SIZE**2)]


@inner
def start(state: State) -> None:
    """The board starts empty."""


@inner
def _run(state: State, point: int, colour: int, down: int, right: int) -> int:
    """How many stones of `colour` follow `point` in one direction."""
    size = state.size
    length = 0
    row = point // size + down
    column = point % size + right
    while 0 <= row < size and 0 <= column < size and state.board[row * size + column] == colour:
        row += down
        column += right
        length += 1
    return length


@inner
def longest_line(state: State, point: int, colour: int) -> int:
    """The longest line that a stone of `colour` on `point` is, or would be, part of."""
    longest = 0
    for down, right in DIRECTIONS:
        ahead = _run(state, point, colour, down, right)
        behind = _run(state, point, colour, -down, -right)
        longest = max(longest, ahead + 1 + behind)
    return longest


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        state.board[point] = colour
        state.filled += 1
        if not state.winner and longest_line(state, point, colour) >= LINE:
            state.winner = colour
        state.over = state.winner != EMPTY or state.filled == state.size**2


@inner
def play(state: State, move: int) -> None:
    put(state, move, state.to_move)
    end_turn(state)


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
        owners[point] = colour if colour != EMPTY and longest_line(state, point, colour) >= LINE else EMPTY


GOMOKU = Game(
    name="gomoku",
    sizes=range(LINE, MAX_SIZE + 1),
    default_size=15,
    scored=False,
    alternates=True,
    symmetries=symmetry.ALL,
    go_coordinates=True,
    sgf_number=4,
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
