"""Life and death with no network: quick games that finish a Go position by local tactics.

Their moves are drawn by weight. A side captures, escapes and takes the vital point of an eye space when it
can. It never fills its own eye, and never puts itself in atari but as a last resort, to fill the
other's only eye with a killing shape. So a seki stays as it is, and a bent four in the corner dies.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.games import go_ko
from fupan.engine.games.game import BLACK, EMPTY, WHITE, State, end_turn
from fupan.engine.games.go import is_own_eye
from fupan.engine.games.go_board import breathes, flood, touches
from fupan.engine.games.go_cells import BORDER, NO_CELL, cell_of, diagonals, neighbours
from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.games.position import Position
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

PLAYOUTS = 200
LARGEST_EYE_SPACE = 7
"""A larger one has no single vital point."""

# The weights of moves.
CAPTURE = 3000.0
ESCAPE = 1000.0
VITAL_POINT = 10_000.0
NEAR_THE_LAST = 30.0
ORDINARY = 1.0
SACRIFICE = 1e-6


class Outcomes(NamedTuple):
    """Means over the playouts, as [row, column]."""

    ownership: Array
    """From 1 for Black to -1 for White."""
    unfilled: Array
    """How often the point was left empty between both colours, since neither dared to play there."""


@inner
def _gathered_neighbours(state: State, cell: int) -> int:
    """How many lie in the last flood, and hold what `cell` holds."""
    count = 0
    for neighbour in neighbours(state, cell):
        count += state.flooded[neighbour] == state.floods and state.board[neighbour] == state.board[cell]
    return count


@inner
def _borders(state: State, cell: int) -> int:
    """One on an edge, and two in a corner."""
    count = 0
    for neighbour in neighbours(state, cell):
        count += state.board[neighbour] == BORDER
    return count


@inner
def _is_killing_shape(state: State, length: int) -> bool:
    """Whether capturing the gathered chain leaves room for only one eye."""
    links = 0
    most_links = 0
    bends_in_a_corner = False
    on_the_edge = True
    for index in range(length):
        cell = int(state.region[index])
        own_links = _gathered_neighbours(state, cell)
        links += own_links
        most_links = max(most_links, own_links)
        bends_in_a_corner |= _borders(state, cell) == 2 and own_links == 2
        on_the_edge &= _borders(state, cell) > 0
    has_a_square = links == 2 * length
    if length == 4:
        return has_a_square or most_links == 3 or (bends_in_a_corner and on_the_edge)
    if length == 5:
        return has_a_square or most_links == 4
    return length < 4 or (length == 6 and has_a_square and most_links == 4)


@inner
def _is_inside_an_eye(state: State, length: int) -> bool:
    """Whether the chains around the gathered one have no liberty but its own. It gathers them too."""
    done = 0
    while done < length:
        for neighbour in neighbours(state, state.region[done]):
            if state.flooded[neighbour] == state.floods:
                continue
            if state.board[neighbour] == EMPTY:
                return False
            if state.board[neighbour] == -state.to_move:
                state.flooded[neighbour] = state.floods
                state.region[length] = neighbour
                length += 1
        done += 1
    return True


@inner
def _vital_point(state: State, start: int) -> int:
    """The middle of the empty space around `start`, if that is a small one inside one colour."""
    length, _, owner = flood(state, start)
    if owner == EMPTY or not 3 <= length <= LARGEST_EYE_SPACE:
        return NO_CELL
    vital = NO_CELL
    highest = 0.0
    for index in range(length):
        cell = int(state.region[index])
        centrality = _gathered_neighbours(state, cell) - (_borders(state, cell) + np.random.random()) / 4
        if centrality > highest:
            highest = centrality
            vital = cell
    return vital


@inner
def _vital_point_beside(state: State, last: int) -> int:
    vital = NO_CELL
    for neighbour in neighbours(state, last):
        if vital == NO_CELL and state.board[neighbour] == EMPTY:
            vital = _vital_point(state, neighbour)
    return vital


@inner
def _touches_atari(state: State, cell: int, colour: int) -> bool:
    touching = False
    for neighbour in neighbours(state, cell):
        touching |= state.board[neighbour] == colour and state.liberties[neighbour] == 1
    return touching


@inner
def _weight(state: State, cell: int, last: int, vital: int) -> float:
    if cell == vital:
        return VITAL_POINT
    if _touches_atari(state, cell, -state.to_move):
        return CAPTURE
    if _touches_atari(state, cell, state.to_move):
        return ESCAPE
    is_near = last in neighbours(state, cell) or last in diagonals(state, cell)
    return NEAR_THE_LAST if last != NO_CELL and is_near else ORDINARY


@inner
def _prudence(state: State, cell: int) -> float:
    """What a move's weight is multiplied by: a self-atari comes last if it may kill, or else never."""
    if _touches_atari(state, cell, -state.to_move):
        return 1.0
    state.board[cell] = state.to_move
    length, liberties, _ = flood(state, cell)
    kills = liberties == 1 and _is_killing_shape(state, length) and _is_inside_an_eye(state, length)
    state.board[cell] = EMPTY
    if liberties > 1:
        return 1.0
    return SACRIFICE if kills else 0.0


@inner
def _draw_move(state: State, last: int) -> int:
    """A cell, or NO_CELL for a pass. Of exponential waits, each is the shortest in proportion to its rate."""
    vital = NO_CELL if last == NO_CELL else _vital_point_beside(state, last)
    chosen = NO_CELL
    shortest = np.inf
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.board[cell] != EMPTY or cell == state.ko:
            continue
        wait = np.random.exponential() / _weight(state, cell, last, vital)
        if wait < shortest and breathes(state, cell) and not is_own_eye(state, cell):
            prudence = _prudence(state, cell)
            if wait < shortest * prudence:
                shortest = wait / prudence
                chosen = cell
    return chosen


@inner
def _in_best_shape(state: State, cell: int) -> int:
    """A side that plays inside a small space of its own takes the vital point."""
    if touches(state, cell, -state.to_move) or _touches_atari(state, cell, state.to_move):
        return cell
    vital = _vital_point(state, cell)
    return cell if vital == NO_CELL else vital


@inner
def _play_out(state: State) -> None:
    last = NO_CELL
    passes = 0
    for _ in range(go_ko.MOVES_PER_POINT * state.points):
        is_ko_banned = state.ko != NO_CELL
        last = _draw_move(state, last)
        if last == NO_CELL:
            state.ko = NO_CELL
            passes = 0 if is_ko_banned else passes + 1
            if passes == 2:
                return
        else:
            last = _in_best_shape(state, last)
            go_ko.place_minding_ko(state, last)
            passes = 0
        end_turn(state)


@compiled
def _add_up_playouts(states: Array, ownership: Array, unfilled: Array) -> None:
    """Both sums are [points]. A position always gets the same verdict."""
    np.random.seed(0)
    for index in range(len(states)):
        state = states[index]
        _play_out(state)
        for point in range(state.points):
            cell = cell_of(state, point)
            if state.board[cell] == EMPTY:
                owner = flood(state, cell)[2]
                unfilled[point] += owner == EMPTY
            else:
                owner = state.board[cell]
            ownership[point] += owner


def played_out(position: Position) -> Outcomes:
    """What becomes of its stones, whatever the rules. Each side moves first in half of the playouts."""
    rules = replace(position.rules, rule_set=DEFAULT)
    states = Position.from_stones(rules, position.stones()).state.repeat(PLAYOUTS)
    states["to_move"] = np.resize([BLACK, WHITE], PLAYOUTS)
    ownership = np.zeros(rules.points)
    unfilled = np.zeros(rules.points)
    _add_up_playouts(states, ownership, unfilled)
    return Outcomes(*(sums.reshape(rules.board.shape) / PLAYOUTS for sums in (ownership, unfilled)))
