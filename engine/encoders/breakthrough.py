"""Breakthrough's planes: how far forward a row is, the pawns, and how many of them cover each point."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.breakthrough import BREAKTHROUGH, comes_from
from fupan.engine.games.game import State, fill
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
ADVANCE = 1
# These come in pairs: for the side to move, then for its opponent.
PAWNS = 2
COVERED = 4


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    for point in range(state.size**2):
        planes[ADVANCE, point] = ON * (point // state.size) // (state.size - 1)
        for offset, colour in ((0, state.to_move), (1, -state.to_move)):
            covering = comes_from(state, point, colour, -1) + comes_from(state, point, colour, 1)
            planes[PAWNS + offset, view[point]] = ON if state.pawns[point] == colour else 0
            planes[COVERED + offset, view[point]] = ON * covering


ENCODER = Encoder(game=BREAKTHROUGH, version=1, planes=6, plain_planes=4, write_planes=write_planes)
