"""Othello. A side passes only when it has no move, and the empty squares count for the winner."""

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import BLACK, EMPTY, WHITE, Game, State, end_turn
from fupan.engine.games.othello_bitboards import (
    LARGEST,
    NOWHERE,
    Bitboard,
    Squares,
    after,
    legal_squares,
    row_bits,
    square_at,
    wipe_out,
)
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

FIELDS = [("discs", np.int64, (3, 2))]  # [colour + 1, word]; the middle pair is the empty squares


@inner
def discs_of(state: State, colour: int) -> Squares:
    return state.discs[colour + 1, 0], state.discs[colour + 1, 1]


@inner
def bitboard_of(state: State, colour: int) -> Bitboard:
    """The position with `colour` to move."""
    return Bitboard(discs_of(state, colour), discs_of(state, -colour), discs_of(state, EMPTY), state.size)


@inner
def _paint(state: State, squares: Squares, colour: int) -> None:
    for content in range(3):
        state.discs[content, 0] &= ~squares[0]
        state.discs[content, 1] &= ~squares[1]
    state.discs[colour + 1, 0] |= squares[0]
    state.discs[colour + 1, 1] |= squares[1]


@inner
def _is_stuck(state: State, colour: int) -> bool:
    return legal_squares(bitboard_of(state, colour)) == NOWHERE


@inner
def start(state: State) -> None:
    middle = (state.size // 2 - 1, state.size // 2)
    for row in range(state.size):
        for column in range(state.size):
            colour = EMPTY
            if row in middle and column in middle:
                colour = WHITE if row == column else BLACK
            _paint(state, square_at(row, column), colour)


@inner
def _flip(state: State, squares: Squares, colour: int) -> None:
    _paint(state, squares, colour)
    state.over = _is_stuck(state, BLACK) and _is_stuck(state, WHITE)


@inner
def put(state: State, point: int, colour: int) -> None:
    _flip(state, square_at(point // state.size, point % state.size), colour)


@inner
def play(state: State, move: int) -> None:
    if move < state.size**2:
        square = square_at(move // state.size, move % state.size)
        left = after(bitboard_of(state, state.to_move), square)
        _flip(state, left.theirs, state.to_move)
    end_turn(state)


@inner
def _mark(size: int, moves: Squares, mask: Array) -> None:
    for row in range(size):
        bits = row_bits(moves, row)
        for column in range(size):
            mask[row * size + column] = bits >> column & 1
    mask[size**2] = moves == NOWHERE


@inner
def mark_legal(state: State, mask: Array) -> None:
    _mark(state.size, legal_squares(bitboard_of(state, state.to_move)), mask)


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """A move that forces a wipe-out is the only one, since a policy that prizes few discs overlooks it."""
    board = bitboard_of(state, state.to_move)
    moves = legal_squares(board)
    fatal = wipe_out(board, moves)
    _mark(state.size, moves if fatal == NOWHERE else fatal, mask)


@inner
def _content(state: State, row: int, column: int) -> int:
    black = row_bits(discs_of(state, BLACK), row) >> column & 1
    white = row_bits(discs_of(state, WHITE), row) >> column & 1
    return black - white


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = _content(state, point // state.size, point % state.size)


@inner
def score(state: State) -> float:
    lead = 0
    empty = 0
    for row in range(state.size):
        for column in range(state.size):
            content = _content(state, row, column)
            lead += content
            empty += content == EMPTY
    if state.over:
        lead += np.sign(lead) * empty
    return float(lead)


OTHELLO = Game(
    name="othello",
    sizes=range(6, LARGEST + 1, 2),
    default_size=8,
    alternates=True,
    symmetries=symmetry.ALL,
    extra_move="pass",
    sgf_number=2,
    fields=FIELDS,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_sensible,
    score=score,
    write_stones=write_stones,
    write_owners=write_stones,
)
