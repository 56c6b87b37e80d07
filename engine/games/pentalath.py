"""Pentalath, by Cameron Browne's program Ludi. Five in a line win, and groups are captured as in Go.

A stone may not leave its own group without a liberty. A side passes only when it has no move.
"""

import numpy as np

from fupan.engine.games import hexagons, pieces, repetition
from fupan.engine.games.game import EMPTY, State, end_turn, fill
from fupan.engine.games.geometry import NOWHERE
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIDE = 7
BOARD = hexagons.hexagon(SIDE, rows=SIDE)
NEIGHBOURS = BOARD.destinations(hexagons.AROUND)
CELLS = BOARD.cells
PASS = BOARD.points
LINE = 5
MOST_MOVES = 500
"""Any stone may be captured, so no move is progress for certain."""

ROOM_FOR_A_GROUP = [("group", np.int8, BOARD.points), ("in_group", np.int8, BOARD.points)]


@inner
def start(state: State) -> None:
    state.in_hand = NOWHERE
    repetition.begin_afresh(state)


@inner
def _smothered(state: State, stone: int) -> int:
    """The size of its group if that has no liberty, or else 0. Its stones are then first in `group`."""
    fill(state.in_group, 0)
    state.group[0] = stone
    state.in_group[stone] = True
    size = 1
    visited = 0
    while visited < size:
        for neighbour in NEIGHBOURS[state.group[visited]]:
            if pieces.holds(state, neighbour, EMPTY):
                return 0
            if pieces.holds(state, neighbour, state.board[stone]) and not state.in_group[neighbour]:
                state.group[size] = neighbour
                state.in_group[neighbour] = True
                size += 1
        visited += 1
    return size


@inner
def _may_place(state: State, cell: int) -> bool:
    for neighbour in NEIGHBOURS[cell]:
        if pieces.holds(state, neighbour, EMPTY):
            return True
    state.board[cell] = state.to_move
    breathes = _smothered(state, cell) == 0
    for neighbour in NEIGHBOURS[cell]:
        if not breathes and pieces.holds(state, neighbour, -state.to_move):
            breathes = _smothered(state, neighbour) > 0
    state.board[cell] = EMPTY
    return breathes


@inner
def play(state: State, move: int) -> None:
    if move != PASS:
        state.board[move] = state.to_move
        for neighbour in NEIGHBOURS[move]:
            if pieces.holds(state, neighbour, -state.to_move):
                for index in range(_smothered(state, neighbour)):
                    state.board[state.group[index]] = EMPTY
        if hexagons.longest_line(state, NEIGHBOURS, move) >= LINE:
            pieces.finish_game(state, state.to_move)
    end_turn(state)
    if not state.over and repetition.is_standstill(state, False, MOST_MOVES):
        pieces.finish_game(state, EMPTY)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    for cell in CELLS:
        mask[cell] = state.board[cell] == EMPTY and _may_place(state, cell)
    pieces.pass_if_stuck(mask)


@inner
def write_owners(state: State, owners: Array) -> None:
    hexagons.write_lines(state, NEIGHBOURS, LINE, owners)


PENTALATH = pieces.game_on(
    BOARD,
    SIDE,
    [*ROOM_FOR_A_GROUP, *repetition.FIELDS],
    name="pentalath",
    alternates=True,
    extra_move="pass",
    start=start,
    play=play,
    mark_legal=mark_legal,
    write_owners=write_owners,
)
