"""The count in Go.

Territory is counted as area. A stone on the board and a prisoner have each cost their owner one move, so a
territory count is an area count in which each side pays a point for every stone that it has put down.
"""

import numpy as np

from fupan.engine.games import go_life
from fupan.engine.games.game import BLACK, EMPTY, WHITE, State
from fupan.engine.games.go_board import flood
from fupan.engine.games.go_cells import BORDER, CELLS, cell_of, neighbours
from fupan.engine.games.go_ko import MAIN_PHASE, SECOND_CLEANUP
from fupan.engine.games.go_rules import HandicapBonus, Scoring, Tax
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

BUTTON = 0.5
GROUP_TAX = 2

TALLIES = [
    ("black_stones", np.int16),  # put down before the second cleanup, whether captured since or not
    ("white_stones", np.int16),
    ("handicap", np.int16),  # Black's stones before White's first; none in a position that was set up
    ("button_taker", np.int8),  # EMPTY until it is taken
]
"""What a count needs beside the board."""

FIELDS = [*TALLIES, ("agreed", np.bool_)]  # whether people have taken the dead stones off
MARKS = [("seki", np.int8, CELLS)]
"""What may have been agreed as well. No search needs it."""


@inner
def count_stone(state: State, colour: int, set_up: bool) -> None:
    """Take note of a stone that is about to be played, or `set_up` before the first move."""
    if state.phase == SECOND_CLEANUP:
        return
    if colour == BLACK:
        state.black_stones += 1
        state.handicap += state.white_stones == 0
    else:
        # A GUI sets a position up by playing all of Black's stones, and then all of White's.
        second_in_a_row = state.white_stones == 1 and state.recent_movers[0] == WHITE
        if set_up or second_in_a_row:
            state.handicap = 0
        state.white_stones += 1


@inner
def has_button(state: State) -> bool:
    """Whether there is a button, and it is still to be taken."""
    return bool(state.rule_set.button and state.button_taker == EMPTY)


@inner
def _handicap_bonus(state: State) -> int:
    if state.handicap < 2 or state.rule_set.handicap_bonus == HandicapBonus.NONE:
        return 0
    return int(state.handicap if state.rule_set.handicap_bonus == HandicapBonus.N else state.handicap - 1)


@inner
def effective_komi(state: State) -> float:
    """All that White has beside its area: komi, and points for the handicap, the button and stones played."""
    komi = state.komi + _handicap_bonus(state) - BUTTON * state.button_taker
    if state.rule_set.scoring == Scoring.TERRITORY:
        komi += state.black_stones - state.white_stones
    return float(komi)


def komi_in(state: Array) -> float:
    """The `effective_komi` of a position's state, for Python code."""
    return effective_komi(state.view(np.recarray)[0])


@inner
def _mark_stones_and_enclosures(state: State) -> None:
    """Take every stone to be alive, and give each empty region to the side that alone borders it."""
    earlier_floods = state.floods
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.board[cell] != EMPTY:
            state.area[cell] = state.board[cell]
        elif state.flooded[cell] <= earlier_floods:
            length, _, owner = flood(state, cell)
            for index in range(length):
                state.area[state.region[index]] = owner


@inner
def _mark_paid_stones(state: State) -> None:
    """A stone in a seki is worth the point that it cost. One from the second cleanup cost nothing."""
    for point in range(state.points):
        cell = cell_of(state, point)
        paid = state.phase != SECOND_CLEANUP or state.cleanup_board[cell] == state.board[cell]
        if paid and state.area[cell] == EMPTY:
            state.area[cell] = state.board[cell]


@inner
def mark_katago_count(state: State) -> int:
    """Leave in `state.area` whose each point is, as KataGo counts.

    Stones inside pass-alive territory are dead, and a group that touches a neutral point is in seki.
    Returns how much more group tax Black pays than White.
    """
    rules = state.rule_set
    by_area = rules.scoring == Scoring.AREA
    untaxed = rules.tax == Tax.NONE
    if by_area and untaxed:
        go_life.mark_area(state, rules.suicide)
        return 0
    more_groups = go_life.mark_independent_life(state, rules.suicide, untaxed, by_area)
    if not by_area:
        _mark_paid_stones(state)
    return GROUP_TAX * more_groups if rules.tax == Tax.ALL else 0


@inner
def _gather_group(state: State, cell: int) -> int:
    """Put in `region` the area around the stone on `cell`, with all that neutral points could join to it.

    Returns its length.
    """
    opponent = -state.area[cell]
    state.floods += 1
    state.flooded[cell] = state.floods
    state.region[0] = cell
    done = 0
    length = 1
    while done < length:
        for neighbour in neighbours(state, state.region[done]):
            outside = state.board[neighbour] == BORDER or state.area[neighbour] == opponent
            if not outside and state.flooded[neighbour] != state.floods:
                state.flooded[neighbour] = state.floods
                state.region[length] = neighbour
                length += 1
        done += 1
    return length


@inner
def _is_territory(state: State, cell: int) -> bool:
    owner = state.area[cell]
    return bool(owner != EMPTY and owner != state.board[cell])


@inner
def _has_room_for_two_eyes(state: State, length: int) -> bool:
    """Whether the gathered group has more than two points of territory, or two that lie apart."""
    points = 0
    joined = False
    for index in range(length):
        cell = int(state.region[index])
        if _is_territory(state, cell):
            points += 1
            for neighbour in neighbours(state, cell):
                joined |= _is_territory(state, neighbour)
    return points > 2 or (points == 2 and not joined)


@inner
def _mark_count_with_open_dame(state: State) -> int:
    """As `mark_katago_count`, where people may have left neutral points unfilled beside any group.

    A group is in seki if it is marked so, or is alive without room for two eyes.
    """
    go_life.mark_area(state, state.rule_set.suicide)
    earlier_floods = state.floods
    more_groups = 0
    for point in range(state.points):
        cell = cell_of(state, point)
        colour = state.board[cell]
        if colour == EMPTY or state.area[cell] != colour or state.flooded[cell] > earlier_floods:
            continue
        length = _gather_group(state, cell)
        if _has_room_for_two_eyes(state, length) and not state.seki[cell]:
            more_groups += colour
        else:
            for member in state.region[:length]:
                state.area[member] = state.board[member]
    return GROUP_TAX * more_groups if state.rule_set.tax == Tax.ALL else 0


@inner
def _mark_count(state: State) -> int:
    """Leave in `state.area` whose each point is, and return how much more group tax Black pays than White."""
    if state.rule_set.is_default:
        _mark_stones_and_enclosures(state)
        return 0
    before_cleanup = state.rule_set.scoring == Scoring.TERRITORY and state.phase == MAIN_PHASE
    if state.rule_set.tax != Tax.NONE and (state.agreed or before_cleanup):
        return _mark_count_with_open_dame(state)
    return mark_katago_count(state)


@inner
def write_owners(state: State, owners: Array) -> None:
    _mark_count(state)
    for point in range(state.points):
        owners[point] = state.area[cell_of(state, point)]


@inner
def score(state: State) -> float:
    if state.no_result:
        return 0.0
    lead = -_mark_count(state) - effective_komi(state)
    for point in range(state.points):
        lead += state.area[cell_of(state, point)]
    if has_button(state):  # It would be taken next.
        lead += BUTTON * state.to_move
    return float(lead)
