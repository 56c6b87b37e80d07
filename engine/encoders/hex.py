"""Hex's planes: stones and edges, what each stone is joined to, bridges, and the moves that win."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.hex import BOTH, FAR, HEX, NEAR, NEIGHBOURS, REACH_SHIFT, cell_at, touching
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
SWAP = 1
# The others come in pairs: for the side to move, then for its opponent.
STONES, EDGES, JOINED_NEAR, JOINED_FAR, BRIDGE, BROKEN_BRIDGE, WINS = range(2, 16, 2)


@inner
def _between(stones: int) -> int:
    """Of six neighbours as bits, those that have one of `stones` on either side."""
    turned_left = stones << 1 | stones >> 5
    turned_right = stones >> 1 | stones << 5
    return turned_left & turned_right & NEIGHBOURS


@inner
def _write_edges(size: int, planes: Array) -> None:
    """In every view the side to move joins top and bottom."""
    for along in range(size):
        planes[EDGES, along] = ON
        planes[EDGES, (size - 1) * size + along] = ON
        planes[EDGES + 1, along * size] = ON
        planes[EDGES + 1, along * size + size - 1] = ON


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    if state.swap and state.ply < 2:
        fill(planes[SWAP], ON)
    _write_edges(state.size, planes)
    upright = view[0] == 0  # Half a turn exchanges the near and far edges.
    near = JOINED_NEAR if upright else JOINED_FAR
    far = JOINED_FAR if upright else JOINED_NEAR
    for row in range(state.size):
        for column in range(state.size):
            cell = cell_at(row, column)
            seen = view[row * state.size + column]
            if state.board[cell] != EMPTY:
                offset = 0 if state.board[cell] == state.to_move else 1
                planes[STONES + offset, seen] = ON
                planes[near + offset, seen] = ON if state.reach[cell] & NEAR else 0
                planes[far + offset, seen] = ON if state.reach[cell] & FAR else 0
                continue
            for offset in range(2):
                colour = -state.to_move if offset else state.to_move
                stones = touching(state, cell, colour)
                others = touching(state, cell, -colour)
                gaps = _between(stones & NEIGHBOURS)
                planes[BRIDGE + offset, seen] = ON if gaps & ~(stones | others) else 0
                planes[BROKEN_BRIDGE + offset, seen] = ON if gaps & others else 0
                planes[WINS + offset, seen] = ON if stones >> REACH_SHIFT == BOTH else 0


ENCODER = Encoder(game=HEX, version=1, planes=16, plain_planes=6, write_planes=write_planes)
