"""Konane. Each side first takes away a stone of its own. After that, every move jumps and captures.

Black's first stone is in a corner or the centre, and White's is beside it. A stone may jump on in the same
direction, or stop with a pass. A side that cannot jump loses.
"""

import numpy as np

from fupan.engine.games import pieces
from fupan.engine.games.game import BLACK, EMPTY, WHITE, State, fill
from fupan.engine.games.geometry import NOWHERE, STRAIGHT, square
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY, TRANSPOSE
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 10
BOARD = square(SIZE)
JUMPS = tuple((2 * down, 2 * right) for down, right in STRAIGHT)
NEIGHBOURS = BOARD.destinations(STRAIGHT)
LANDINGS = BOARD.destinations(JUMPS)
PASS = (1 + len(JUMPS)) * BOARD.points
START = np.where(np.indices(BOARD.shape).sum(0) % 2 == 0, BLACK, WHITE).astype(np.int8).ravel()
FIRST_STONES = tuple(BOARD.point(line, line) for line in (0, SIZE // 2 - 1, SIZE // 2, SIZE - 1))
OPENING_MOVES = 2


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)


@inner
def _may_jump(state: State, source: int, direction: int) -> bool:
    lands = pieces.holds(state, LANDINGS[source, direction], EMPTY)
    return lands and pieces.holds(state, NEIGHBOURS[source, direction], -state.to_move)


@inner
def _is_blocked(state: State) -> bool:
    for source in range(len(state.board)):
        if state.board[source] == state.to_move:
            for direction in range(len(JUMPS)):
                if _may_jump(state, source, direction):
                    return False
    return True


@inner
def play(state: State, move: int) -> None:
    if state.ply < OPENING_MOVES:
        pieces.remove(state, move)
    elif move != PASS:
        direction, target = pieces.step_and_target(state, move)
        back = (direction + 2) % len(JUMPS)
        pieces.carry(state, LANDINGS[target, back], target)
        pieces.remove(state, NEIGHBOURS[target, back])
        if _may_jump(state, target, direction):
            state.in_hand = target
            state.direction = direction
            return
    pieces.finish_turn(state)
    if state.ply > 0 and _is_blocked(state):
        pieces.finish_game(state, -state.to_move)


@inner
def _mark_opening(state: State, mask: Array) -> None:
    if state.ply == 0:
        for point in FIRST_STONES:
            mask[point] = state.board[point] == state.to_move
    else:
        for point in NEIGHBOURS[state.last_move]:
            if pieces.holds(state, point, state.to_move):
                mask[point] = True


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    if state.ply < OPENING_MOVES:
        _mark_opening(state, mask)
    elif state.in_hand != NOWHERE:
        mask[pieces.step_number(state, state.direction, LANDINGS[state.in_hand, state.direction])] = True
        mask[PASS] = True
    else:
        for source in range(len(state.board)):
            if state.board[source] == state.to_move:
                for direction in range(len(JUMPS)):
                    if _may_jump(state, source, direction):
                        mask[pieces.step_number(state, direction, LANDINGS[source, direction])] = True


KONANE = pieces.game_on(
    BOARD,
    SIZE,
    [("direction", np.int64)],
    name="konane",
    symmetries=(IDENTITY, FLIP_ROWS + FLIP_COLUMNS, TRANSPOSE, TRANSPOSE + FLIP_ROWS + FLIP_COLUMNS),
    steps=JUMPS,
    extra_move="pass",
    marks={pieces.IN_HAND: pieces.IN_HAND_MARK},
    start=start,
    play=play,
    mark_legal=mark_legal,
)
