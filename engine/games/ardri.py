"""Ard Ri, a tafl game in which every piece takes one step. Only the king may enter the throne.

He is captured when he is surrounded.
"""

from fupan.engine.games import pieces, tafl
from fupan.engine.games.game import BLACK, EMPTY, State, fill
from fupan.engine.games.geometry import STRAIGHT, square
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 7
BOARD = square(SIZE)
NEIGHBOURS = BOARD.destinations(STRAIGHT)
PASS = (1 + len(STRAIGHT)) * BOARD.points
START = pieces.drawn("""
    . . X X X . .
    . . . X . . .
    X . O O O . X
    X X O O O X X
    X . O O O . X
    . . . X . . .
    . . X X X . .
""")


@inner
def start(state: State) -> None:
    tafl.set_up(state, START)


@inner
def _captures_king(state: State, arrival: int) -> bool:
    for point in NEIGHBOURS[arrival]:
        if tafl.is_king(state, point):
            return tafl.is_surrounded(state, NEIGHBOURS, point)
    return False


@inner
def play(state: State, move: int) -> None:
    captured = False
    if move != PASS:
        step, target = pieces.step_and_target(state, move)
        down, right = STRAIGHT[step]
        pieces.carry(state, target - down * SIZE - right, target)
        captured = tafl.capture_around(state, NEIGHBOURS, target, False)
        tafl.check_escape(state, NEIGHBOURS, target)
        if state.to_move == BLACK and _captures_king(state, target):
            pieces.finish_game(state, BLACK)
    tafl.finish_turn(state, captured)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    for source in range(len(state.board)):
        if state.board[source] == state.to_move:
            for step, target in enumerate(NEIGHBOURS[source]):
                may_enter = tafl.is_king(state, source) or not tafl.is_throne(state, target)
                if may_enter and pieces.holds(state, target, EMPTY):
                    mask[pieces.step_number(state, step, target)] = True
    pieces.pass_if_stuck(mask)


ARDRI = tafl.game_on(BOARD, name="ardri", steps=STRAIGHT, start=start, play=play, mark_legal=mark_legal)
