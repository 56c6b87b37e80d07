"""Tablut, a tafl game in which every piece moves as a rook does. None may enter or cross the throne.

The throne stands in for a piece of either side in a capture. On or beside it, the king must be surrounded;
elsewhere two attackers capture him.
"""

from fupan.engine.games import pieces, tafl
from fupan.engine.games.game import BLACK, EMPTY, State, fill
from fupan.engine.games.geometry import STRAIGHT, square
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 9
BOARD = square(SIZE)
CENTRE = SIZE // 2
NEIGHBOURS = BOARD.destinations(STRAIGHT)
STEPS = tuple((length * down, length * right) for length in range(1, SIZE) for down, right in STRAIGHT)
PASS = (1 + len(STEPS)) * BOARD.points
START = pieces.drawn("""
    . . . X X X . . .
    . . . . X . . . .
    . . . . O . . . .
    X . . . O . . . X
    X X O O O O O X X
    X . . . O . . . X
    . . . . O . . . .
    . . . . X . . . .
    . . . X X X . . .
""")


@inner
def start(state: State) -> None:
    tafl.set_up(state, START)


@inner
def _captures_king(state: State, arrival: int) -> bool:
    for direction, point in enumerate(NEIGHBOURS[arrival]):
        if tafl.is_king(state, point):
            row, column = divmod(point, SIZE)
            if abs(row - CENTRE) + abs(column - CENTRE) <= 1:
                return tafl.is_surrounded(state, NEIGHBOURS, point)
            return pieces.holds(state, NEIGHBOURS[point, direction], BLACK)
    return False


@inner
def play(state: State, move: int) -> None:
    captured = False
    if move != PASS:
        step, target = pieces.step_and_target(state, move)
        down, right = STEPS[step]
        pieces.carry(state, target - down * SIZE - right, target)
        captured = tafl.capture_around(state, NEIGHBOURS, target, True)
        tafl.check_escape(state, NEIGHBOURS, target)
        if state.to_move == BLACK and _captures_king(state, target):
            pieces.finish_game(state, BLACK)
    tafl.finish_turn(state, captured)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    for source in range(len(state.board)):
        if state.board[source] == state.to_move:
            for direction, target in enumerate(NEIGHBOURS[source]):
                step = direction
                while pieces.holds(state, target, EMPTY) and not tafl.is_throne(state, target):
                    mask[pieces.step_number(state, step, target)] = True
                    target = NEIGHBOURS[target, direction]
                    step += len(STRAIGHT)
    pieces.pass_if_stuck(mask)


TABLUT = tafl.game_on(BOARD, name="tablut", steps=STEPS, start=start, play=play, mark_legal=mark_legal)
