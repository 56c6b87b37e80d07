"""Knightthrough. Knights leap only forward, and capture as in chess. Black starts at the bottom.

A side wins by reaching the far row, or by taking every knight of the other.
"""

from fupan.engine.games import pieces
from fupan.engine.games.game import BLACK, EMPTY, WHITE, State, end_turn, fill
from fupan.engine.games.geometry import NOWHERE, square
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 8
BOARD = square(SIZE)
UP = ((-2, -1), (-2, 1), (-1, -2), (-1, 2))
DOWN = ((2, -1), (2, 1), (1, -2), (1, 2))
STEPS = UP + DOWN
LEAPS = BOARD.destinations(STEPS)
START = pieces.drawn("O " * 2 * SIZE + ". " * 4 * SIZE + "X " * 2 * SIZE)


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)


@inner
def play(state: State, move: int) -> None:
    step, target = pieces.step_and_target(state, move)
    down, right = STEPS[step]
    captures = state.board[target] != EMPTY
    pieces.carry(state, target - down * SIZE - right, target)
    far_row = 0 if state.to_move == BLACK else SIZE - 1
    if target // SIZE == far_row or (captures and pieces.count(state, -state.to_move) == 0):
        pieces.finish_game(state, state.to_move)
    end_turn(state)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    first = len(UP) if state.to_move == WHITE else 0
    for source in range(len(state.board)):
        if state.board[source] == state.to_move:
            for step in range(first, first + len(UP)):
                target = LEAPS[source, step]
                if target != NOWHERE and state.board[target] != state.to_move:
                    mask[pieces.step_number(state, step, target)] = True


KNIGHTTHROUGH = pieces.game_on(
    BOARD,
    SIZE,
    name="knightthrough",
    alternates=True,
    symmetries=(IDENTITY, FLIP_COLUMNS),
    white_view=FLIP_ROWS,
    steps=STEPS,
    start=start,
    play=play,
    mark_legal=mark_legal,
)
