"""Othello's moves on bitboards, for boards of up to 10×10, and the hunt for a wipe-out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

LARGEST = 10

Squares = tuple[int, int]
"""A set of squares, as two words of five rows each. A spare bit ends every row, so that no line wraps."""
NOWHERE = (0, 0)
STRIDE = LARGEST + 1
WORD = 5 * STRIDE
DIRECTIONS = (1, STRIDE - 1, STRIDE, STRIDE + 1, -1, 1 - STRIDE, -STRIDE, -1 - STRIDE)


class Bitboard(NamedTuple):
    """A position from the side to move."""

    own: Squares
    theirs: Squares
    empty: Squares
    size: int


@inner
def square_at(row: int, column: int) -> Squares:
    bit = row * STRIDE + column
    return (1 << bit, 0) if bit < WORD else (0, 1 << (bit - WORD))


@inner
def row_bits(squares: Squares, row: int) -> int:
    """One row's bits, with column 0 lowest."""
    return squares[0] >> (row * STRIDE) if row < 5 else squares[1] >> ((row - 5) * STRIDE)


@inner
def _union(first: Squares, second: Squares) -> Squares:
    return first[0] | second[0], first[1] | second[1]


@inner
def _without(squares: Squares, others: Squares) -> Squares:
    return squares[0] & ~others[0], squares[1] & ~others[1]


@inner
def _first(squares: Squares) -> Squares:
    """The lowest of the squares, alone."""
    return (squares[0] & -squares[0], 0) if squares[0] else (0, squares[1] & -squares[1])


@inner
def _at_most(count: int, squares: Squares) -> bool:
    for _ in range(count):
        squares = _without(squares, _first(squares))
    return squares == NOWHERE


@inner
def _step(squares: Squares, direction: int, onto: Squares) -> Squares:
    """Those of `onto` that lie one step from `squares`."""
    low, high = squares
    if direction > 0:
        high = high << direction | low >> (WORD - direction)
        low = low << direction
    else:
        low = low >> -direction | high << (WORD + direction)
        high = high >> -direction
    return low & onto[0], high & onto[1]


@inner
def _run(board: Bitboard, squares: Squares, direction: int) -> Squares:
    """The unbroken lines of the opponent's discs that start next to `squares`."""
    run = _step(squares, direction, board.theirs)
    for _ in range(board.size - 3):
        run = _union(run, _step(run, direction, board.theirs))
    return run


@inner
def legal_squares(board: Bitboard) -> Squares:
    moves = NOWHERE
    for direction in DIRECTIONS:
        run = _run(board, board.own, direction)
        moves = _union(moves, _step(run, direction, board.empty))
    return moves


@inner
def after(board: Bitboard, square: Squares) -> Bitboard:
    """The board that a move on `square` leaves to the other side. A move on NOWHERE is a pass."""
    gained = square
    for direction in DIRECTIONS:
        run = _run(board, square, direction)
        if _step(run, direction, board.own) != NOWHERE:
            gained = _union(gained, run)
    return Bitboard(
        _without(board.theirs, gained), _union(board.own, gained), _without(board.empty, square), board.size
    )


def _in_line(row: int, column: int) -> Squares:
    """The squares that share a row, column or diagonal with this one: all that a move on it could flip."""
    squares = NOWHERE
    for other_row, other_column in np.ndindex(LARGEST, LARGEST):
        down = abs(other_row - row)
        across = abs(other_column - column)
        if down == 0 or across in (0, down):
            squares = _union(squares, square_at(other_row, other_column))
    return squares


IN_LINE = np.array([[_in_line(row, column) for column in range(LARGEST)] for row in range(LARGEST)])
HUNT_MOVES = 4
"""A wipe-out is looked for among lines of up to this many moves by the hunter,"""
FEW_DISCS = 3
"""of which each leaves its opponent at most this many discs."""


@inner
def _wiped_out(board: Bitboard) -> bool:
    return board.own == NOWHERE


def _doomed_within(moves: int) -> Callable[[Bitboard], bool]:
    """A test of whether the mover cannot keep a disc. One function a depth, as Numba caches no recursion."""
    if moves == 0:
        return _wiped_out
    doomed_sooner = _doomed_within(moves - 1)

    def doomed(board: Bitboard) -> bool:
        if _wiped_out(board):
            return True
        if not _at_most(FEW_DISCS, board.own):
            return False
        replies = legal_squares(board)
        while True:  # With no reply, the one round is a pass.
            hunter = after(board, _first(replies))
            attacks = legal_squares(hunter)
            while attacks != NOWHERE and not doomed_sooner(after(hunter, _first(attacks))):
                attacks = _without(attacks, _first(attacks))
            if attacks == NOWHERE:
                return False
            replies = _without(replies, _first(replies))
            if replies == NOWHERE:
                return True

    doomed.__qualname__ += str(moves)  # Cached code is linked by name.
    return inner(doomed)


_doomed = _doomed_within(HUNT_MOVES - 1)


@inner
def wipe_out(board: Bitboard, legal: Array) -> int:
    """A move that takes every disc, or else one that is sure to lead to that, or else -1."""
    slower = -1
    for row in range(board.size):
        for column in range(board.size):
            move = row * board.size + column
            in_line = (IN_LINE[row, column, 0], IN_LINE[row, column, 1])
            if legal[move] and _at_most(FEW_DISCS, _without(board.theirs, in_line)):
                left = after(board, square_at(row, column))
                if _wiped_out(left):
                    return move
                if slower < 0 and _doomed(left):
                    slower = move
    return slower
