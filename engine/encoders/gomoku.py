"""Gomoku's planes: stones, and the points that would make three, four or five in a line."""

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.gomoku import GOMOKU, LINE, longest_line
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ONES = 0
# The others come in pairs: for the side to move, then for its opponent.
STONES, MAKES_THREE, MAKES_FOUR, WINS = range(1, 9, 2)


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    fill(planes[ONES], ON)
    for point in range(state.size**2):
        for offset, colour in ((0, state.to_move), (1, -state.to_move)):
            if state.board[point] == colour:
                planes[STONES + offset, view[point]] = ON
            elif state.board[point] == EMPTY:
                length = min(LINE, longest_line(state, point, colour))
                if length >= 3:
                    planes[MAKES_THREE + 2 * (length - 3) + offset, view[point]] = ON


ENCODER = Encoder(game=GOMOKU, version=1, planes=9, plain_planes=3, write_planes=write_planes)
