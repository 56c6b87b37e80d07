"""Go as KataGo's networks see it: their 22 planes, then constant planes that carry their 19 numbers.

Back ends take one array of bytes, and in this form an ordinary convolutional network can learn from the
numbers too. The two numbers that describe an opponent's strength are always zero, and have no plane.
"""

from dataclasses import replace

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.encoders.ladders import READER, Reader, read_ladders, recall_ladders
from fupan.engine.games import go_ko, go_life
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.go import GO, RECENT_MOVES, is_ko_banned
from fupan.engine.games.go_cells import NO_CELL, cell_of
from fupan.engine.games.go_rules import Ko, Scoring, Tax
from fupan.engine.games.go_scoring import effective_komi, has_button
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
STONES = 1  # two planes: the side to move's, then its opponent's
LIBERTIES = 3  # three planes, for chains with one, two and three
KO_BANNED = 6
KO_BLOCKED = 7  # in a cleanup. Plane 8 is always empty.
MOVES = 9  # a plane for each recent move, the latest first
LADDERED = 14  # three planes: now, and one and two moves ago
LADDER_MOVES = 17  # that catch a chain of the opponent's
AREA = 18  # two planes
CLEANUP_STONES = 20  # two planes: the stones as the second cleanup began

SPATIAL_PLANES = 22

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
    SEKI_TAX,  # alone, or as part of the tax on every group
    GROUP_TAX,
    FIRST_CLEANUP,  # or later
    SECOND_CLEANUP,
    PASS_ENDS_PHASE,
    BUTTON,
    WINS_TIES,  # komi is half a point better than one that could give a draw
    LOSES_TIES,
    PLANES,
) = range(PASSED + RECENT_MOVES, PASSED + RECENT_MOVES + 17)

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
    matrix[BUTTON, 17] = 1
    matrix[WINS_TIES, 18] = 0.5
    matrix[LOSES_TIES, 18] = -0.5
    return matrix[SPATIAL_PLANES:]


GLOBALS = _globals()
"""[constant planes, 19]: KataGo's global numbers are `planes[:, SPATIAL_PLANES:, 0, 0] / ON @ GLOBALS`."""


@inner
def _set(plane: Array, truth: bool) -> None:
    if truth:
        fill(plane, ON)


@inner
def _mark_colour(state: State, planes: Array, pair: int, seen: int, colour: int) -> None:
    """Mark a point on the first of a `pair` of planes for the side to move, or on the second."""
    if colour != EMPTY:
        planes[pair if colour == state.to_move else pair + 1, seen] = ON


@inner
def _write_rules(state: State, planes: Array) -> None:
    rule_set = state.rule_set
    _set(planes[POSITIONAL_SUPERKO], rule_set.ko == Ko.POSITIONAL)
    _set(planes[SITUATIONAL_SUPERKO], rule_set.ko == Ko.SITUATIONAL)
    _set(planes[SUICIDE], rule_set.suicide)
    _set(planes[TERRITORY], rule_set.scoring == Scoring.TERRITORY)
    _set(planes[SEKI_TAX], rule_set.tax != Tax.NONE)
    _set(planes[GROUP_TAX], rule_set.tax == Tax.ALL)
    _set(planes[FIRST_CLEANUP], state.phase >= go_ko.FIRST_CLEANUP)
    _set(planes[SECOND_CLEANUP], state.phase == go_ko.SECOND_CLEANUP)
    _set(planes[BUTTON], has_button(state))


@inner
def _counts_area(state: State) -> bool:
    """Whether moves are free, as they are under territory scoring only in the second cleanup."""
    return bool(state.rule_set.scoring == Scoring.AREA or state.phase == go_ko.SECOND_CLEANUP)


@inner
def _write_komi(state: State, planes: Array) -> None:
    points = state.points
    limit = points + KOMI_MARGIN
    komi = -state.to_move * effective_komi(state)
    half_points = round(2 * min(max(komi, -limit), limit))
    more = max(0, (abs(half_points) - 254) // 2)
    fill(planes[KOMI_FOR if half_points > 0 else KOMI_AGAINST], abs(half_points) - 2 * more)
    fill(planes[MORE_KOMI_FOR if half_points > 0 else MORE_KOMI_AGAINST], more)
    if _counts_area(state):
        # With every point owned, the lead before komi has the parity of the number of points.
        past_a_draw = (half_points - 2 * points) % 4
        _set(planes[WINS_TIES], past_a_draw == 1)
        _set(planes[LOSES_TIES], past_a_draw == 3)


@inner
def _write_board(state: State, view: Array, planes: Array) -> None:
    for point in range(state.points):
        cell = cell_of(state, point)
        seen = int(view[point])
        planes[ONES, seen] = ON
        _mark_colour(state, planes, STONES, seen, state.board[cell])
        _mark_colour(state, planes, CLEANUP_STONES, seen, state.cleanup_board[cell])
        if state.board[cell] != EMPTY and state.liberties[cell] <= 3:
            planes[LIBERTIES + state.liberties[cell] - 1, seen] = ON
        planes[KO_BANNED, seen] = ON * is_ko_banned(state, cell)
        planes[KO_BLOCKED, seen] = ON * state.ko_blocked[cell]


@inner
def _write_area(state: State, view: Array, planes: Array, suicide: bool) -> None:
    """Mark the points that each side would count if the game ended here, before any tax on groups."""
    if not _counts_area(state):
        return
    by_area = state.rule_set.scoring == Scoring.AREA
    untaxed = state.rule_set.tax == Tax.NONE
    if by_area and untaxed:
        go_life.mark_area(state, suicide)
    else:
        go_life.mark_independent_life(state, suicide, keep_territory=untaxed, keep_stones=by_area)
    for point in range(state.points):
        cell = cell_of(state, point)
        owner = state.area[cell]
        if owner == EMPTY and state.cleanup_board[cell] == state.board[cell]:
            owner = state.board[cell]  # It was paid for before the second cleanup.
        _mark_colour(state, planes, AREA, int(view[point]), owner)


@inner
def _hides_a_pass(state: State) -> bool:
    """Whether the network must not know that the last move was a pass, and so sees no history at all.

    It has learned that a second pass brings a count with every stone alive. That is not so where it is the
    custom to leave dead stones on the board, or where the first pass has been forgotten.
    """
    passed = state.recent_moves[0] == state.points
    forgotten = passed and state.passes == 0 and not state.rule_set.button
    friendly = state.rule_set.friendly_pass and state.rule_set.scoring == Scoring.AREA
    return bool(forgotten or (friendly and state.passes == 1 and not go_ko.repeats_a_pass(state)))


@inner
def _write_history(state: State, view: Array, planes: Array) -> int:
    """Mark the recent moves of this phase, as far back as they alternate, and count them."""
    if _hides_a_pass(state):
        return 0
    _set(planes[PASS_ENDS_PHASE], go_ko.pass_would_end_phase(state))
    age = 0
    mover = -state.to_move
    while age < min(RECENT_MOVES, state.phase_moves) and state.recent_movers[age] == mover:
        move = state.recent_moves[age]
        if move == state.points:
            fill(planes[PASSED + age], ON)
        else:
            planes[MOVES + age, view[move]] = ON
        age += 1
        mover = -mover
    return age


@inner
def _ko_now(state: State) -> int:
    """The cell on which a ko may not be retaken. There is none for a side that moves twice running."""
    return NO_CELL if state.recent_movers[0] == state.to_move else int(state.ko)


@inner
def _write_ladders(state: State, view: Array, planes: Array, reader: Reader, history: int) -> None:
    """Where there are fewer than two moves of `history`, the oldest board stands in for those before it."""
    for age in range(3):
        if age <= history:
            board = state.board[:] if age == 0 else state.earlier_boards[age - 1]
            ko = _ko_now(state) if age == 0 else state.earlier_kos[age - 1]
            if age == 0 or not recall_ladders(reader, state, board, ko):
                read_ladders(reader, state, board, ko, state.to_move)
        for point in range(state.points):
            cell = cell_of(state, point)
            planes[LADDERED + age, view[point]] = ON * reader.caught[cell]
            if age == 0:
                planes[LADDER_MOVES, view[point]] = ON * reader.catches[cell]


@inner
def write_planes(state: State, view: Array, planes: Array, reader: Reader) -> None:
    _write_board(state, view, planes)
    _write_area(state, view, planes, state.rule_set.suicide)
    history = _write_history(state, view, planes)
    _write_ladders(state, view, planes, reader, history)
    _write_komi(state, planes)
    _write_rules(state, planes)


@inner
def write_planes_with_suicide(state: State, view: Array, planes: Array, reader: Reader) -> None:
    """The same but for the area. Sharing a function between the two would slow the compiling."""
    _write_board(state, view, planes)
    _write_area(state, view, planes, True)
    history = _write_history(state, view, planes)
    _write_ladders(state, view, planes, reader, history)
    _write_komi(state, planes)
    _write_rules(state, planes)


ENCODER = Encoder(
    game=GO,
    name="katago",
    version=1,
    planes=PLANES,
    plain_planes=PLANES,
    write_planes=write_planes,
    workspace=READER,
)
SUICIDE_ENCODER = replace(ENCODER, name="katago-suicide", write_planes=write_planes_with_suicide)
"""For networks whose file asks that pass-alive area be found as if suicide were always allowed."""
