"""Connect Four again, compiled by Numba, with planes of its own.

fupan train examples/connect_four_compiled.py:CONNECT_FOUR --out runs/four --minutes 30
"""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from fupan.engine import EMPTY, Board, Game, Mark, end_turn, inner

State = Any
"""A record, with `fields` and those that all games have."""

ROWS = 6
COLUMNS = 7
POINTS = ROWS * COLUMNS
MIRROR = 1
OWN_THREAT, THEIR_THREAT, ODD_ROW = 1, 2, 4


@inner
def start(state: State) -> None:
    """A state begins as zeros, which is an empty board."""


@inner
def _run(state: State, point: int, colour: int, down: int, right: int) -> int:
    row = point // COLUMNS + down
    column = point % COLUMNS + right
    length = 0
    while 0 <= row < ROWS and 0 <= column < COLUMNS and state.discs[row * COLUMNS + column] == colour:
        row += down
        column += right
        length += 1
    return length


@inner
def _makes_four(state: State, point: int, colour: int) -> bool:
    longest = 0
    for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
        line = _run(state, point, colour, down, right) + 1 + _run(state, point, colour, -down, -right)
        longest = max(longest, line)
    return longest >= 4


@inner
def play(state: State, move: int) -> None:
    state.discs[move] = state.to_move
    if _makes_four(state, move, state.to_move):
        state.winner = state.to_move
    state.over = state.winner != EMPTY or state.ply + 1 == POINTS
    end_turn(state)


@inner
def mark_legal(state: State, mask: NDArray[Any]) -> None:
    for point in range(POINTS):
        below = point + COLUMNS
        mask[point] = state.discs[point] == EMPTY and (below >= POINTS or state.discs[below] != EMPTY)
    mask[POINTS] = False  # There is no pass.


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: NDArray[Any]) -> None:
    for point in range(POINTS):
        stones[point] = state.discs[point]


@inner
def write_marks(state: State, marks: NDArray[Any]) -> None:
    """Who gets to use a threat depends on whether its row is odd."""
    for point in range(POINTS):
        marks[point] = ODD_ROW * (point // COLUMNS % 2)
        if state.discs[point] == EMPTY:
            marks[point] |= OWN_THREAT * _makes_four(state, point, state.to_move)
            marks[point] |= THEIR_THREAT * _makes_four(state, point, -state.to_move)


CONNECT_FOUR = Game(
    sizes=range(COLUMNS, COLUMNS + 1),
    default_size=COLUMNS,
    board=lambda size: Board(ROWS, COLUMNS),
    scored=False,
    alternates=True,
    symmetries=(0, MIRROR),
    marks={
        OWN_THREAT: Mark("would make four for the side to move"),
        THEIR_THREAT: Mark("would make four for its opponent"),
        ODD_ROW: Mark("in an odd row from the bottom"),
    },
    fields=[("winner", np.int64), ("discs", np.int8, POINTS)],
    start=start,
    play=play,
    mark_legal=mark_legal,
    score=score,
    write_stones=write_stones,
    write_marks=write_marks,
)
