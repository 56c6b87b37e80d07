"""Yavalath, by Cameron Browne's program Ludi. Four in a line win, and three without four lose."""

from fupan.engine.games import hexagons, pieces
from fupan.engine.games.game import EMPTY, WHITE, State, end_turn, fill
from fupan.engine.games.geometry import NOWHERE
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY, TRANSPOSE
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIDE = 5
BOARD = hexagons.hexagon(SIDE)
NEIGHBOURS = BOARD.destinations(hexagons.AROUND)
CELLS = BOARD.cells
SWAP = BOARD.points
WINNING_LINE = 4
LOSING_LINE = 3


@inner
def start(state: State) -> None:
    state.in_hand = NOWHERE


@inner
def play(state: State, move: int) -> None:
    if move == SWAP:
        state.board[state.last_move] = WHITE
    else:
        state.board[move] = state.to_move
        line = hexagons.longest_line(state, NEIGHBOURS, move)
        if line >= WINNING_LINE:
            pieces.finish_game(state, state.to_move)
        elif line == LOSING_LINE:
            pieces.finish_game(state, -state.to_move)
        elif pieces.count(state, EMPTY) == len(state.board) - len(CELLS):
            pieces.finish_game(state, EMPTY)
    end_turn(state)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    for cell in CELLS:
        mask[cell] = state.board[cell] == EMPTY
    mask[SWAP] = state.swap and state.ply == 1 and state.to_move == WHITE


@inner
def write_owners(state: State, owners: Array) -> None:
    hexagons.write_lines(state, NEIGHBOURS, LOSING_LINE, owners)


YAVALATH = pieces.game_on(
    BOARD,
    SIDE,
    name="yavalath",
    alternates=True,
    symmetries=(IDENTITY, FLIP_ROWS + FLIP_COLUMNS, TRANSPOSE, TRANSPOSE + FLIP_ROWS + FLIP_COLUMNS),
    extra_move="swap-pieces",
    start=start,
    play=play,
    mark_legal=mark_legal,
    write_owners=write_owners,
)
