"""Othello's moves on bitboards, for boards of up to 10×10, and the hunt for a wipe-out."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from fupan.engine.system.compiler import inlined, inner

LARGEST = 10

Squares = tuple[int, int]
"""A set of squares, as two words of five rows each. A spare bit ends every row, so that no line wraps."""
NOWHERE = (0, 0)
STRIDE = LARGEST + 1
WORD = 5 * STRIDE
ACROSS, DOWN, DIAGONAL, ANTIDIAGONAL = 1, STRIDE, STRIDE + 1, STRIDE - 1
"""A step along each line, in bits."""


class Bitboard(NamedTuple):
    """A position from the side to move."""

    own: Squares
    theirs: Squares
    empty: Squares
    size: int


@inner
def square_of_bit(bit: int) -> Squares:
    return (1 << bit, 0) if bit < WORD else (0, 1 << (bit - WORD))


@inner
def square_at(row: int, column: int) -> Squares:
    return square_of_bit(row * STRIDE + column)


def point_of(bit: int, size: int) -> int:
    row, column = divmod(bit, STRIDE)
    return row * size + column


@inner
def row_bits(squares: Squares, row: int) -> int:
    """One row's bits, with column 0 lowest."""
    return squares[0] >> (row * STRIDE) if row < 5 else squares[1] >> ((row - 5) * STRIDE)


@inner
def union(first: Squares, second: Squares) -> Squares:
    return first[0] | second[0], first[1] | second[1]


@inner
def common(first: Squares, second: Squares) -> Squares:
    return first[0] & second[0], first[1] & second[1]


@inner
def without(squares: Squares, others: Squares) -> Squares:
    return squares[0] & ~others[0], squares[1] & ~others[1]


@inner
def lowest(squares: Squares) -> Squares:
    """The lowest of the squares, alone."""
    return (squares[0] & -squares[0], 0) if squares[0] else (0, squares[1] & -squares[1])


@inner
def lowest_bit(squares: Squares) -> int:
    return int(trailing_zeros(squares[0]) if squares[0] else WORD + trailing_zeros(squares[1]))


@inner
def _count_bits(word: int) -> int:
    """LLVM knows this loop, and makes one instruction of it."""
    bits = 0
    while word:
        word &= word - 1
        bits += 1
    return bits


@inner
def count(squares: Squares) -> int:
    return _count_bits(squares[0]) + _count_bits(squares[1])


@inlined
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
def neighbours(squares: Squares) -> Squares:
    """With the squares themselves, and with bits that lie off the board."""
    anywhere = (1 << WORD) - 1, (1 << WORD) - 1
    row = union(squares, union(_step(squares, ACROSS, anywhere), _step(squares, -ACROSS, anywhere)))
    return union(row, union(_step(row, DOWN, anywhere), _step(row, -DOWN, anywhere)))


@inlined
def _run(board: Bitboard, squares: Squares, direction: int) -> Squares:
    """The unbroken lines of the opponent's discs that start next to `squares`, found two discs at a time."""
    run = _step(squares, direction, board.theirs)
    run = union(run, _step(run, direction, board.theirs))
    pairs = _step(board.theirs, direction, board.theirs)
    run = union(run, _step(run, 2 * direction, pairs))
    run = union(run, _step(run, 2 * direction, pairs))
    if board.size > 8:
        run = union(run, _step(run, 2 * direction, pairs))
    return run


@inlined
def _moves_along(board: Bitboard, line: int) -> Squares:
    forward = _step(_run(board, board.own, line), line, board.empty)
    backward = _step(_run(board, board.own, -line), -line, board.empty)
    return union(forward, backward)


@inner
def legal_squares(board: Bitboard) -> Squares:
    straight = union(_moves_along(board, ACROSS), _moves_along(board, DOWN))
    slanting = union(_moves_along(board, DIAGONAL), _moves_along(board, ANTIDIAGONAL))
    return union(straight, slanting)


@inner
def _some_move(board: Bitboard) -> Squares:
    """Any one legal square, which takes less finding than all of them. NOWHERE if there is none."""
    moves = _moves_along(board, ACROSS)
    if moves == NOWHERE:
        moves = _moves_along(board, DOWN)
    if moves == NOWHERE:
        moves = legal_squares(board)
    return lowest(moves)


@inlined
def _flips_toward(board: Bitboard, square: Squares, direction: int) -> Squares:
    flips = NOWHERE
    last = square
    disc = _step(square, direction, board.theirs)
    while disc != NOWHERE:
        flips = union(flips, disc)
        last = disc
        disc = _step(last, direction, board.theirs)
    return NOWHERE if _step(last, direction, board.own) == NOWHERE else flips


@inlined
def _flips_along(board: Bitboard, square: Squares, line: int) -> Squares:
    return union(_flips_toward(board, square, line), _flips_toward(board, square, -line))


@inner
def after(board: Bitboard, square: Squares) -> Bitboard:
    """The board that a move on `square` leaves to the other side. A move on NOWHERE is a pass."""
    straight = union(_flips_along(board, square, ACROSS), _flips_along(board, square, DOWN))
    slanting = union(_flips_along(board, square, DIAGONAL), _flips_along(board, square, ANTIDIAGONAL))
    gained = union(square, union(straight, slanting))
    return Bitboard(
        without(board.theirs, gained), union(board.own, gained), without(board.empty, square), board.size
    )


def _lines_through(row: int, column: int) -> Squares:
    """The squares that share a row, column or diagonal with this one: all that a move on it could flip."""
    squares = NOWHERE
    for other_row, other_column in np.ndindex(LARGEST, LARGEST):
        down = abs(other_row - row)
        across = abs(other_column - column)
        if down == 0 or across in (0, down):
            squares = union(squares, square_at(other_row, other_column))
    return squares


LINES = np.array([_lines_through(row, column) for row, column in np.ndindex(LARGEST, STRIDE)])  # [bit, word]
HUNT_MOVES = 4
"""A wipe-out is looked for among lines of up to this many moves by the hunter,"""
FEW_DISCS = 3
"""of which each leaves its opponent at most this many discs."""


@inner
def _in_line(bit: int) -> Squares:
    return LINES[bit, 0], LINES[bit, 1]


@inner
def _in_line_with_all(board: Bitboard) -> Squares:
    """The empty squares from which one move might take all of the opponent's discs."""
    squares = board.empty
    discs = board.theirs
    while discs != NOWHERE and squares != NOWHERE:
        squares = common(squares, _in_line(lowest_bit(discs)))
        discs = without(discs, lowest(discs))
    return squares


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
        if count(board.own) > FEW_DISCS:
            return False
        reply = _some_move(board)  # Mostly any will escape. With none, the one round is a pass.
        tried = NOWHERE
        while True:
            hunter = after(board, reply)
            attacks = _in_line_with_all(hunter) if moves == 1 else legal_squares(hunter)
            while attacks != NOWHERE and not doomed_sooner(after(hunter, lowest(attacks))):
                attacks = without(attacks, lowest(attacks))
            if attacks == NOWHERE:
                return False
            tried = union(tried, reply)
            reply = lowest(without(legal_squares(board), tried))
            if reply == NOWHERE:
                return True

    doomed.__qualname__ += str(moves)  # Cached code is linked by name.
    return inner(doomed)


_doomed = _doomed_within(HUNT_MOVES - 1)


@inner
def wipe_out(board: Bitboard, moves: Squares) -> Squares:
    """The one of `moves` that takes every disc, or else one that is sure to lead to that, or else NOWHERE."""
    slower = NOWHERE
    while moves != NOWHERE:
        move = lowest(moves)
        if count(without(board.theirs, _in_line(lowest_bit(move)))) <= FEW_DISCS:
            left = after(board, move)
            if _wiped_out(left):
                return move
            if slower == NOWHERE and _doomed(left):
                slower = move
        moves = without(moves, move)
    return slower
