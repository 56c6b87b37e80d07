"""English draughts. Black starts at the bottom, and a side that cannot move loses.

Capturing is compulsory, and each jump of a chain is a move. A man that reaches the far row is crowned, which
ends its turn. Kings also move and jump backward.
"""

import numpy as np

from fupan.engine.games import pieces, repetition
from fupan.engine.games.game import BLACK, EMPTY, Mark, State, fill
from fupan.engine.games.geometry import NOWHERE, Board
from fupan.engine.games.pieces import KING
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 8
LIGHT_SQUARES = frozenset(
    row * SIZE + column for row, column in np.ndindex(SIZE, SIZE) if (row + column) % 2 == 0
)
BOARD = Board(SIZE, SIZE, holes=LIGHT_SQUARES)
DIAGONALS = ((-1, -1), (-1, 1), (1, -1), (1, 1))
JUMPS = ((-2, -2), (-2, 2), (2, -2), (2, 2))
STEPS = DIAGONALS + JUMPS
DESTINATIONS = BOARD.destinations(STEPS)
START = pieces.drawn("""
    . O . O . O . O
    O . O . O . O .
    . O . O . O . O
    . . . . . . . .
    . . . . . . . .
    X . X . X . X .
    . X . X . X . X
    X . X . X . X .
""")


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)
    repetition.begin_afresh(state)


@inner
def _may_go(state: State, source: int, step: int) -> bool:
    colour = state.board[source]
    is_forward = (STEPS[step][0] < 0) == (colour == BLACK)
    if not (is_forward or state.marks[source] & KING) or not pieces.holds(
        state, DESTINATIONS[source, step], EMPTY
    ):
        return False
    return step < len(DIAGONALS) or pieces.holds(state, DESTINATIONS[source, step - len(DIAGONALS)], -colour)


@inner
def _may_jump(state: State, source: int) -> bool:
    for step in range(len(DIAGONALS), len(STEPS)):
        if _may_go(state, source, step):
            return True
    return False


@inner
def _is_blocked(state: State) -> bool:
    for source in range(len(state.board)):
        if state.board[source] == state.to_move:
            for step in range(len(STEPS)):
                if _may_go(state, source, step):
                    return False
    return True


@inner
def play(state: State, move: int) -> None:
    step, target = pieces.step_and_target(state, move)
    down, right = STEPS[step]
    source = target - down * SIZE - right
    is_man = not state.marks[source] & KING
    jumps = step >= len(DIAGONALS)
    pieces.carry(state, source, target)
    if jumps:
        pieces.remove(state, (source + target) // 2)
    if is_man and target // SIZE in (0, SIZE - 1):
        state.marks[target] = KING
    elif jumps and _may_jump(state, target):
        state.in_hand = target
        return
    pieces.finish_turn(state)
    if _is_blocked(state):
        pieces.finish_game(state, -state.to_move)
    elif repetition.is_standstill(state, is_man or jumps, repetition.IDLE_TURNS):
        pieces.finish_game(state, EMPTY)


@inner
def _mark_steps(state: State, first: int, mask: Array) -> bool:
    """Mark the moves by the four steps from `first` on, and say whether there are any."""
    found = False
    for source in range(len(state.board)):
        if state.board[source] == state.to_move and state.in_hand in (NOWHERE, source):
            for step in range(first, first + len(DIAGONALS)):
                if _may_go(state, source, step):
                    mask[pieces.step_number(state, step, DESTINATIONS[source, step])] = found = True
    return found


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    if not _mark_steps(state, len(DIAGONALS), mask):
        _mark_steps(state, 0, mask)


DRAUGHTS = pieces.game_on(
    BOARD,
    SIZE,
    repetition.FIELDS,
    name="draughts",
    white_view=FLIP_ROWS + FLIP_COLUMNS,
    steps=STEPS,
    marks={pieces.IN_HAND: pieces.IN_HAND_MARK, KING: Mark("a king", "B", "W")},
    start=start,
    play=play,
    mark_legal=mark_legal,
)
