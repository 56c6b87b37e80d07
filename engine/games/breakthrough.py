"""Breakthrough. Pawns step forward, straight or slanting, and capture only slanting. Black starts at the top.

A side wins by reaching the far row, or by taking every pawn of the other.
"""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, ON, WHITE, Game, State, fill, state_type
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

LARGEST = 12
STEPS = ((1, -1), (1, 0), (1, 1), (-1, -1), (-1, 0), (-1, 1))  # Black's three, then White's

STATE = state_type(("winner", np.int64), ("pawns", np.int8, LARGEST**2))


@inner
def start(state: State) -> None:
    for point in range(2 * state.size):
        state.pawns[point], state.pawns[state.size**2 - 1 - point] = BLACK, WHITE


@inner
def _has_won(state: State, colour: int) -> bool:
    far_row, alone = state.size - 1 if colour == BLACK else 0, True
    for point in range(state.size**2):
        if state.pawns[point] == colour and point // state.size == far_row:
            return True
        alone &= state.pawns[point] != -colour
    return alone


@inner
def put(state: State, point: int, colour: int) -> None:
    state.pawns[point] = colour
    state.winner = BLACK if _has_won(state, BLACK) else WHITE if _has_won(state, WHITE) else EMPTY
    state.over = state.winner != EMPTY


@inner
def play(state: State, move: int) -> None:
    kind, target = divmod(move, state.size**2)
    down, right = STEPS[kind - 1]
    state.pawns[target - down * state.size - right], state.pawns[target] = EMPTY, state.to_move
    if _has_won(state, state.to_move):
        state.winner, state.over = state.to_move, True


@inner
def _comes_from(state: State, target: int, colour: int, right: int) -> bool:
    """Whether a pawn of `colour` stands one step before `target`, a step that goes `right` columns."""
    row, column = target // state.size - colour, target % state.size - right
    on_board = 0 <= row < state.size and 0 <= column < state.size
    return bool(on_board and state.pawns[row * state.size + column] == colour)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    colour, points = state.to_move, state.size**2
    straight = 2 if colour == BLACK else 5  # the kind of that step
    for target in range(points):
        for right in range(-1, 2):
            free = state.pawns[target] == EMPTY or (right != 0 and state.pawns[target] != colour)
            mask[(straight + right) * points + target] = free and _comes_from(state, target, colour, right)


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.pawns[point]


# After the first two, planes come in pairs: for the side to move, then for the other.
ONES, ADVANCE, PAWNS, COVERED = 0, 1, 2, 4


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    for point in range(state.size**2):
        planes[ADVANCE, point] = ON * (point // state.size) // (state.size - 1)
        for side in range(2):
            colour = -state.to_move if side else state.to_move
            covering = _comes_from(state, point, colour, -1) + _comes_from(state, point, colour, 1)
            planes[PAWNS + side, view[point]] = ON * (state.pawns[point] == colour)
            planes[COVERED + side, view[point]] = ON * covering


BREAKTHROUGH = Game(
    name="breakthrough",
    sizes=range(6, LARGEST + 1),
    default_size=8,
    default_komi=None,
    extra_move=None,
    go_coordinates=True,
    sgf_number=1001,  # SGF has none for this game, and gives out numbers from 1 up.
    symmetries=(0, FLIP_COLUMNS),
    planes=6,
    plain_planes=4,
    planes_version=1,
    state=STATE,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_legal,
    score=score,
    write_stones=write_stones,
    write_owners=write_stones,
    write_planes=write_planes,
    scored=False,
    steps=STEPS,
    white_view=FLIP_ROWS,
)
