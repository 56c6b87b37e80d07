"""Breakthrough. Pawns step forward, straight or slanting, and capture only slanting. Black starts at the top.

A side wins by reaching the far row, or by taking every pawn of the other.
"""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE, Game, State, end_turn, fill
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

LARGEST = 12
STEPS = ((1, -1), (1, 0), (1, 1), (-1, -1), (-1, 0), (-1, 1))  # Black's three, then White's

FIELDS = [("winner", np.int64), ("pawns", np.int8, LARGEST**2)]


@inner
def start(state: State) -> None:
    for point in range(2 * state.size):
        state.pawns[point] = BLACK
        state.pawns[state.size**2 - 1 - point] = WHITE


@inner
def _has_won(state: State, colour: int) -> bool:
    far_row = state.size - 1 if colour == BLACK else 0
    alone = True
    for point in range(state.size**2):
        if state.pawns[point] == colour and point // state.size == far_row:
            return True
        alone &= state.pawns[point] != -colour
    return alone


@inner
def put(state: State, point: int, colour: int) -> None:
    state.pawns[point] = colour
    if _has_won(state, BLACK):
        state.winner = BLACK
    elif _has_won(state, WHITE):
        state.winner = WHITE
    else:
        state.winner = EMPTY
    state.over = state.winner != EMPTY


@inner
def play(state: State, move: int) -> None:
    kind, target = divmod(move, state.size**2)
    down, right = STEPS[kind - 1]
    state.pawns[target - down * state.size - right] = EMPTY
    state.pawns[target] = state.to_move
    if _has_won(state, state.to_move):
        state.winner = state.to_move
        state.over = True
    end_turn(state)


@inner
def comes_from(state: State, target: int, colour: int, right: int) -> bool:
    """Whether a pawn of `colour` stands one step before `target`, a step that goes `right` columns."""
    row = target // state.size - colour
    column = target % state.size - right
    on_board = 0 <= row < state.size and 0 <= column < state.size
    return bool(on_board and state.pawns[row * state.size + column] == colour)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    colour = state.to_move
    points = state.size**2
    straight = 2 if colour == BLACK else 5  # the kind of that step
    for target in range(points):
        for right in range(-1, 2):
            free = state.pawns[target] == EMPTY or (right != 0 and state.pawns[target] != colour)
            mask[(straight + right) * points + target] = free and comes_from(state, target, colour, right)


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.pawns[point]


BREAKTHROUGH = Game(
    name="breakthrough",
    sizes=range(6, LARGEST + 1),
    default_size=8,
    scored=False,
    alternates=True,
    symmetries=(IDENTITY, FLIP_COLUMNS),
    white_view=FLIP_ROWS,
    steps=STEPS,
    go_coordinates=True,
    sgf_number=1001,  # SGF has none for this game, and gives out numbers from 1 up.
    fields=FIELDS,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_legal,
    score=score,
    write_stones=write_stones,
    write_owners=write_stones,
)
