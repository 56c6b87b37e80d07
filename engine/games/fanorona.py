"""Fanorona. A step toward a line of the other side's stones, or away from one, captures the whole line.

A side must capture if it can. The stone may then capture on, never to a point where it has been in that turn,
or stop with a pass. Where a step could capture either way, the next move names the first stone of the line to
take. A side wins by taking every stone.
"""

import numpy as np

from fupan.engine.games import pieces, repetition
from fupan.engine.games.game import EMPTY, Mark, State, fill
from fupan.engine.games.geometry import ALL_AROUND, NOWHERE, Board
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

BOARD = Board(rows=5, columns=9)
HAS_DIAGONALS = np.indices(BOARD.shape).sum(0).ravel() % 2 == 0
IS_DIAGONAL = np.all(ALL_AROUND, axis=1)
NEIGHBOURS = np.where(HAS_DIAGONALS[:, None] | ~IS_DIAGONAL, BOARD.destinations(ALL_AROUND), NOWHERE)
DIRECTIONS = len(ALL_AROUND)
PASS = (1 + DIRECTIONS) * BOARD.points
START = pieces.drawn("""
    O O O O O O O O O
    O O O O O O O O O
    O X O X . O X O X
    X X X X X X X X X
    X X X X X X X X X
""")

VISITED, CROSSING = (pieces.OWN_FLAG << shift for shift in range(2))
MARKS = {
    pieces.IN_HAND: pieces.IN_HAND_MARK,
    VISITED: Mark("where it has been", empty="-"),
    CROSSING: Mark("a point with diagonals", empty="*"),
}


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)
    state.undecided = NOWHERE
    repetition.begin_afresh(state)


@inner
def _back(direction: int) -> int:
    return (direction + DIRECTIONS // 2) % DIRECTIONS


@inner
def _victims(state: State, source: int, direction: int) -> tuple[int, int]:
    """The first stone that a step could take by approach, and by withdrawal. Either may be NOWHERE."""
    ahead = NEIGHBOURS[NEIGHBOURS[source, direction], direction]
    behind = NEIGHBOURS[source, _back(direction)]
    approached = ahead if pieces.holds(state, ahead, -state.to_move) else NOWHERE
    left_behind = behind if pieces.holds(state, behind, -state.to_move) else NOWHERE
    return approached, left_behind


@inner
def _may_step(state: State, source: int, direction: int, capturing: bool) -> bool:
    target = NEIGHBOURS[source, direction]
    if not pieces.holds(state, target, EMPTY) or state.marks[target] & VISITED:
        return False
    return not capturing or max(_victims(state, source, direction)) != NOWHERE


@inner
def _may_go_on(state: State) -> bool:
    for direction in range(DIRECTIONS):
        if _may_step(state, state.in_hand, direction, True):
            return True
    return False


@inner
def hand_over(state: State) -> None:
    fill(state.marks, 0)
    state.undecided = NOWHERE
    pieces.finish_turn(state)


@inner
def _finish_turn(state: State, has_captured: bool) -> None:
    hand_over(state)
    if has_captured and pieces.count(state, state.to_move) == 0:
        pieces.finish_game(state, -state.to_move)
    elif repetition.is_standstill(state, has_captured, repetition.IDLE_TURNS):
        pieces.finish_game(state, EMPTY)


@inner
def _capture(state: State, victim: int, direction: int) -> None:
    """Take the line that begins with `victim`, after a step in this direction."""
    if victim != NEIGHBOURS[state.in_hand, direction]:
        direction = _back(direction)
    while pieces.holds(state, victim, -state.to_move):
        pieces.remove(state, victim)
        victim = NEIGHBOURS[victim, direction]
    state.undecided = NOWHERE
    if not _may_go_on(state):
        _finish_turn(state, True)


@inner
def _step(state: State, direction: int, target: int) -> None:
    source = NEIGHBOURS[target, _back(direction)]
    approached, left_behind = _victims(state, source, direction)
    pieces.carry(state, source, target)
    state.marks[source] = VISITED
    state.in_hand = target
    if approached == left_behind == NOWHERE:
        _finish_turn(state, False)
    elif NOWHERE in (approached, left_behind):
        _capture(state, max(approached, left_behind), direction)
    else:
        state.undecided = direction


@inner
def play(state: State, move: int) -> None:
    if move == PASS:
        _finish_turn(state, state.in_hand != NOWHERE)
    elif state.undecided != NOWHERE:
        _capture(state, move, state.undecided)
    else:
        _step(state, *pieces.step_and_target(state, move))


@inner
def _mark_steps(state: State, capturing: bool, mask: Array) -> bool:
    """Returns whether there are any."""
    found = False
    for source in range(len(state.board)):
        if state.board[source] == state.to_move and state.in_hand in (NOWHERE, source):
            for direction in range(DIRECTIONS):
                if _may_step(state, source, direction, capturing):
                    mask[pieces.step_number(state, direction, NEIGHBOURS[source, direction])] = found = True
    return found


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    if state.undecided != NOWHERE:
        for victim in _victims(state, NEIGHBOURS[state.in_hand, _back(state.undecided)], state.undecided):
            mask[victim] = True
    elif state.in_hand != NOWHERE:
        _mark_steps(state, True, mask)
        mask[PASS] = True
    elif not _mark_steps(state, True, mask):
        mask[PASS] = not _mark_steps(state, False, mask)


@inner
def write_marks(state: State, marks: Array) -> None:
    pieces.write_marks(state, marks)
    for point in range(len(marks)):
        marks[point] |= CROSSING if HAS_DIAGONALS[point] else 0


FANORONA = pieces.game_on(
    BOARD,
    BOARD.columns,
    [("undecided", np.int64), *repetition.FIELDS],  # The direction of a step that could capture either way.
    name="fanorona",
    symmetries=(IDENTITY, FLIP_COLUMNS, FLIP_ROWS, FLIP_ROWS + FLIP_COLUMNS),
    white_view=FLIP_ROWS + FLIP_COLUMNS,
    steps=ALL_AROUND,
    extra_move="pass",
    marks=MARKS,
    start=start,
    play=play,
    mark_legal=mark_legal,
    write_marks=write_marks,
    skip_turn=hand_over,
)
