"""Othello's planes: discs, each side's legal moves and their number, and the parity of the discs."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import State, fill
from fupan.engine.games.othello import OTHELLO, bitboard_of, discs_of
from fupan.engine.games.othello_bitboards import Squares, legal_squares, row_bits
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES, OWN, THEIRS, OWN_MOVES, THEIR_MOVES, PARITY, OWN_MOBILITY, THEIR_MOBILITY = range(8)


@inner
def _draw(size: int, squares: Squares, view: Array, plane: Array) -> int:
    """Mark `squares` on a plane, and count them."""
    count = 0
    for row in range(size):
        bits = row_bits(squares, row)
        for column in range(size):
            present = bits >> column & 1
            plane[view[row * size + column]] = ON * present
            count += present
    return count


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    size = state.size
    colour = state.to_move
    own_discs = _draw(size, discs_of(state, colour), view, planes[OWN])
    their_discs = _draw(size, discs_of(state, -colour), view, planes[THEIRS])
    own_moves = _draw(size, legal_squares(bitboard_of(state, colour)), view, planes[OWN_MOVES])
    their_moves = _draw(size, legal_squares(bitboard_of(state, -colour)), view, planes[THEIR_MOVES])
    fill(planes[ONES], ON)
    fill(planes[PARITY], ON * ((own_discs + their_discs) % 2))
    fill(planes[OWN_MOBILITY], 2 * own_moves)
    fill(planes[THEIR_MOBILITY], 2 * their_moves)


ENCODER = Encoder(game=OTHELLO, version=1, planes=8, plain_planes=3, write_planes=write_planes)
