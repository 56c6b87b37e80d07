"""What the games of one board and a plain win or loss share: their state, their pieces, and long turns.

A turn of several steps is several moves by one side. Between them, the piece that must go on is in hand.
"""

from typing import Any

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE, Game, Mark, State, copy_array, end_turn
from fupan.engine.games.geometry import NOWHERE, Board
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# The flags of marks. A game's own begin at OWN_FLAG.
IN_HAND = 1
KING = 2
OWN_FLAG = 4

IN_HAND_MARK = Mark("the piece whose turn goes on", "x", "o")


def drawn(picture: str) -> Array:
    """[points] of colours, from rows of X for Black, O for White, and anything else for neither."""
    return np.array([{"X": BLACK, "O": WHITE}.get(symbol, EMPTY) for symbol in picture.split()], np.int8)


@inner
def set_up(state: State, colours: Array) -> None:
    copy_array(colours, state.board)
    state.in_hand = NOWHERE


@inner
def step_number(state: State, step: int, target: int) -> int:
    """The move that takes a piece to `target` by the game's `steps[step]`."""
    return (step + 1) * len(state.board) + target


@inner
def step_and_target(state: State, move: int) -> tuple[int, int]:
    """The reverse. The step is -1 for a move that names one point."""
    return move // len(state.board) - 1, move % len(state.board)


@inner
def holds(state: State, point: int, colour: int) -> bool:
    """`point` may be NOWHERE, which is not even EMPTY."""
    return bool(point != NOWHERE and state.board[point] == colour)


@inner
def count(state: State, colour: int) -> int:
    total = 0
    for point in range(len(state.board)):
        total += int(state.board[point] == colour)
    return total


@inner
def remove(state: State, point: int) -> None:
    state.board[point] = EMPTY
    state.marks[point] &= ~np.uint8(KING)


@inner
def carry(state: State, source: int, target: int) -> None:
    """Move a piece, in place of any that is there. A king stays one."""
    remove(state, target)
    state.board[target] = state.board[source]
    state.marks[target] |= state.marks[source] & KING
    remove(state, source)


@inner
def finish_turn(state: State) -> None:
    state.in_hand = NOWHERE
    end_turn(state)


@inner
def finish_game(state: State, winner: int) -> None:
    """EMPTY for a draw."""
    state.winner = winner
    state.over = True


@inner
def pass_if_stuck(mask: Array) -> None:
    """Allow the pass if the mask has no other move."""
    moves = np.uint8(0)
    for move in range(len(mask) - 1):
        moves = np.uint8(moves | mask[move])
    mask[len(mask) - 1] = moves == 0


@inner
def score(state: State) -> float:
    return float(state.winner)


@inner
def write_stones(state: State, stones: Array) -> None:
    copy_array(state.board, stones)


@inner
def write_marks(state: State, marks: Array) -> None:
    copy_array(state.marks, marks)
    if state.in_hand != NOWHERE:
        marks[state.in_hand] |= IN_HAND


def game_on(board: Board, size: int, more_fields: list[tuple[Any, ...]] | None = None, **facts: Any) -> Game:
    """A game with this state, on one board. `facts` are the rest of its `Game`."""
    fields: list[tuple[Any, ...]] = [
        ("winner", np.int64),
        ("in_hand", np.int64),
        ("board", np.int8, board.points),
        ("marks", np.uint8, board.points),
    ]
    shared: dict[str, Any] = {
        "sizes": range(size, size + 1),
        "default_size": size,
        "board": lambda size: board,
        "scored": False,
        "go_coordinates": not board.hexagonal,
        "fields": fields + (more_fields or []),
        "score": score,
        "write_stones": write_stones,
        "write_marks": write_marks,
        "skip_turn": finish_turn,
    }
    return Game(**shared | facts)
