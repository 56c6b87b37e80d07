"""Othello's planes: discs, each side's legal moves and their number, and the parity of the discs."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import State, fill
from fupan.engine.games.othello import OTHELLO, bitboard_of
from fupan.engine.games.othello_bitboards import count, legal_squares, row_bits
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES, OWN, THEIRS, OWN_MOVES, THEIR_MOVES, PARITY, OWN_MOBILITY, THEIR_MOBILITY = range(8)


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    size = state.size
    board = bitboard_of(state, state.to_move)
    own_moves = legal_squares(board)
    their_moves = legal_squares(bitboard_of(state, -state.to_move))
    for row in range(size):
        for column in range(size):
            seen = view[row * size + column]
            planes[OWN, seen] = ON * (row_bits(board.own, row) >> column & 1)
            planes[THEIRS, seen] = ON * (row_bits(board.theirs, row) >> column & 1)
            planes[OWN_MOVES, seen] = ON * (row_bits(own_moves, row) >> column & 1)
            planes[THEIR_MOVES, seen] = ON * (row_bits(their_moves, row) >> column & 1)
    fill(planes[ONES], ON)
    fill(planes[PARITY], ON * ((count(board.own) + count(board.theirs)) % 2))
    fill(planes[OWN_MOBILITY], 2 * count(own_moves))
    fill(planes[THEIR_MOBILITY], 2 * count(their_moves))


ENCODER = Encoder(game=OTHELLO, version=1, planes=8, plain_planes=3, write_planes=write_planes)
