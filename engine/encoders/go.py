"""Go's planes: stones, komi, the last move, liberties, forbidden points and enclosed areas."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.go import GO, is_in_last_phase, is_legal
from fupan.engine.games.go_board import flood
from fupan.engine.games.go_cells import cell_of, point_of
from fupan.engine.games.go_scoring import effective_komi
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES, OWN, THEIRS, KOMI_FOR, KOMI_AGAINST, PASSED, LAST_MOVE = range(7)
OWN_LIBERTIES = 7  # three planes, for chains with one, two and three
THEIR_LIBERTIES = 10
FORBIDDEN, OWN_AREA, THEIR_AREA = range(13, 16)


@inner
def _write_stone(state: State, cell: int, seen: int, planes: Array) -> None:
    own = state.board[cell] == state.to_move
    planes[OWN if own else THEIRS, seen] = ON
    if state.liberties[cell] <= 3:
        first_plane = OWN_LIBERTIES if own else THEIR_LIBERTIES
        planes[first_plane + state.liberties[cell] - 1, seen] = ON


@inner
def _write_area(state: State, cell: int, view: Array, planes: Array) -> None:
    """Mark the empty area around `cell`, if only one side borders it."""
    length, _, owner = flood(state, cell)
    if owner != EMPTY:
        plane = OWN_AREA if owner == state.to_move else THEIR_AREA
        for index in range(length):
            planes[plane, view[point_of(state, state.region[index])]] = ON


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    komi = effective_komi(state)
    half_points = min(int(abs(komi) * 2), 255)
    fill(planes[KOMI_FOR if komi * state.to_move < 0 else KOMI_AGAINST], half_points)
    if state.passes > 0 and is_in_last_phase(state):  # To the network it means that a pass ends the game.
        fill(planes[PASSED], ON)
    if 0 <= state.last_move < state.size**2:
        planes[LAST_MOVE, view[state.last_move]] = ON
    earlier_floods = state.floods
    for point in range(state.size**2):
        cell = cell_of(state, point)
        if state.board[cell] != EMPTY:
            _write_stone(state, cell, view[point], planes)
        elif state.flooded[cell] <= earlier_floods:
            _write_area(state, cell, view, planes)
    for point in range(state.size**2):
        cell = cell_of(state, point)
        if state.board[cell] == EMPTY and not is_legal(state, cell):
            planes[FORBIDDEN, view[point]] = ON


ENCODER = Encoder(game=GO, version=1, planes=16, plain_planes=7, write_planes=write_planes)
