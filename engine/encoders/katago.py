"""Go as KataGo's networks see it: their 22 planes, then constant planes that carry their 19 numbers."""

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.go import GO
from fupan.engine.games.go_cells import cell_of
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
OWN = 1
THEIRS = 2
LIBERTIES = 3  # three planes, for chains with one, two and three

SPATIAL_PLANES = 22

RECENT_MOVES = 5
PASSED = SPATIAL_PLANES  # a plane for each recent move, the latest first
(
    KOMI_FOR,  # in half points, as far as a byte goes
    KOMI_AGAINST,
    MORE_KOMI_FOR,  # the rest, in whole points
    MORE_KOMI_AGAINST,
    POSITIONAL_SUPERKO,
    SITUATIONAL_SUPERKO,
    SUICIDE,
    TERRITORY,
    SEKI_TAX,
    GROUP_TAX,
    FIRST_CLEANUP,  # or later
    SECOND_CLEANUP,
    PASS_ENDS_PHASE,
    WINS_TIES,  # komi is half a point better than one that could give a draw
    LOSES_TIES,
    PLANES,
) = range(PASSED + RECENT_MOVES, PASSED + RECENT_MOVES + 16)

KOMI_UNIT = 20
"""The points of komi that the networks read as 1."""
KOMI_MARGIN = 20
"""Komi is clipped this far beyond the number of points on the board."""


def _globals() -> Array:
    matrix = np.zeros((PLANES, 19), np.float32)
    for age in range(RECENT_MOVES):
        matrix[PASSED + age, age] = 1
    matrix[KOMI_FOR, 5] = ON / 2 / KOMI_UNIT
    matrix[KOMI_AGAINST, 5] = -ON / 2 / KOMI_UNIT
    matrix[MORE_KOMI_FOR, 5] = ON / KOMI_UNIT
    matrix[MORE_KOMI_AGAINST, 5] = -ON / KOMI_UNIT
    matrix[POSITIONAL_SUPERKO, 6:8] = 1, 0.5
    matrix[SITUATIONAL_SUPERKO, 6:8] = 1, -0.5
    matrix[SUICIDE, 8] = 1
    matrix[TERRITORY, 9] = 1
    matrix[SEKI_TAX, 10] = 1
    matrix[GROUP_TAX, 11] = 1
    matrix[FIRST_CLEANUP, 12] = 1
    matrix[SECOND_CLEANUP, 13] = 1
    matrix[PASS_ENDS_PHASE, 14] = 1
    matrix[WINS_TIES, 18] = 0.5
    matrix[LOSES_TIES, 18] = -0.5
    return matrix[SPATIAL_PLANES:]


GLOBALS = _globals()
"""[constant planes, 19]: KataGo's global numbers are `planes[:, SPATIAL_PLANES:, 0, 0] / ON @ GLOBALS`."""


@inner
def _write_komi(state: State, planes: Array) -> None:
    points = state.size**2
    limit = 2 * (points + KOMI_MARGIN)
    half_points = round(min(max(-2.0 * state.to_move * state.komi, -limit), limit))
    more = max(0, (abs(half_points) - 254) // 2)
    fill(planes[KOMI_FOR if half_points > 0 else KOMI_AGAINST], abs(half_points) - 2 * more)
    fill(planes[MORE_KOMI_FOR if half_points > 0 else MORE_KOMI_AGAINST], more)
    past_draw = (half_points - 2 * points) % 4
    if past_draw % 2 == 1:
        fill(planes[WINS_TIES if past_draw == 1 else LOSES_TIES], ON)


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    fill(planes[POSITIONAL_SUPERKO], ON)
    _write_komi(state, planes)
    for point in range(state.size**2):
        cell = cell_of(state, point)
        if state.board[cell] != EMPTY:
            planes[OWN if state.board[cell] == state.to_move else THEIRS, view[point]] = ON
            if state.liberties[cell] <= 3:
                planes[LIBERTIES + state.liberties[cell] - 1, view[point]] = ON


ENCODER = Encoder(
    game=GO, name="katago", version=1, planes=PLANES, plain_planes=PLANES, write_planes=write_planes
)
