"""The Game of the Amazons. An amazon moves as a queen does, and then shoots an arrow in the same way.

The arrow blocks its square for good, and a side that cannot move loses. A turn is three moves, each of which
names a square: the amazon's, where it goes, and where its arrow lands.
"""

import numpy as np

from fupan.engine.games import pieces
from fupan.engine.games.game import BLACK, EMPTY, WHITE, Mark, State, fill
from fupan.engine.games.geometry import ALL_AROUND, NOWHERE, square
from fupan.engine.games.symmetry import ALL
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 10
BOARD = square(SIZE)
NEIGHBOURS = BOARD.destinations(ALL_AROUND)
START = pieces.drawn("""
    . . . O . . O . . .
    . . . . . . . . . .
    . . . . . . . . . .
    O . . . . . . . . O
    . . . . . . . . . .
    . . . . . . . . . .
    X . . . . . . . . X
    . . . . . . . . . .
    . . . . . . . . . .
    . . . X . . X . . .
""")

ARROW, SHOOTING, OWN_REACH, THEIR_REACH = (pieces.OWN_FLAG << shift for shift in range(4))
MARKS = {
    pieces.IN_HAND: pieces.IN_HAND_MARK,
    ARROW: Mark("an arrow", empty="#"),
    SHOOTING: Mark("the amazon that has moved"),
    OWN_REACH: Mark("within one move of the side to move"),
    THEIR_REACH: Mark("within one move of its opponent"),
}


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)


@inner
def _is_free(state: State, point: int) -> bool:
    return pieces.holds(state, point, EMPTY) and not state.marks[point] & ARROW


@inner
def _can_move(state: State, amazon: int) -> bool:
    for neighbour in NEIGHBOURS[amazon]:
        if _is_free(state, neighbour):
            return True
    return False


@inner
def _flag_reach(state: State, amazon: int, flag: int, flags: Array) -> None:
    for direction in range(len(ALL_AROUND)):
        point = NEIGHBOURS[amazon, direction]
        while _is_free(state, point):
            flags[point] |= flag
            point = NEIGHBOURS[point, direction]


@inner
def finish_turn(state: State) -> None:
    state.shooting = False
    pieces.finish_turn(state)


@inner
def _is_shut_in(state: State) -> bool:
    for point in range(len(state.board)):
        if state.board[point] == state.to_move and _can_move(state, point):
            return False
    return True


@inner
def play(state: State, move: int) -> None:
    if state.in_hand == NOWHERE:
        state.in_hand = move
    elif not state.shooting:
        pieces.carry(state, state.in_hand, move)
        state.in_hand = move
        state.shooting = True
    else:
        state.marks[move] = ARROW
        finish_turn(state)
        if _is_shut_in(state):
            pieces.finish_game(state, -state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    if state.in_hand != NOWHERE:
        _flag_reach(state, state.in_hand, True, mask)
        return
    for point in range(len(state.board)):
        mask[point] = state.board[point] == state.to_move and _can_move(state, point)


@inner
def write_marks(state: State, marks: Array) -> None:
    pieces.write_marks(state, marks)
    if state.shooting:
        marks[state.in_hand] |= SHOOTING
    for point in range(len(marks)):
        if state.board[point] != EMPTY:
            _flag_reach(
                state, point, OWN_REACH if state.board[point] == state.to_move else THEIR_REACH, marks
            )


@inner
def write_owners(state: State, owners: Array) -> None:
    """The amazons, and the squares that only one side can walk to."""
    pieces.write_stones(state, owners)
    for colour in (BLACK, WHITE):
        fill(state.reached, 0)
        spreading = True
        while spreading:
            spreading = False
            for point in range(len(owners)):
                if state.board[point] == colour or state.reached[point]:
                    for neighbour in NEIGHBOURS[point]:
                        if _is_free(state, neighbour) and not state.reached[neighbour]:
                            state.reached[neighbour] = spreading = True
                            owners[neighbour] += colour


AMAZONS = pieces.game_on(
    BOARD,
    SIZE,
    [("shooting", np.bool_), ("reached", np.int8, BOARD.points)],
    name="amazons",
    symmetries=ALL,
    marks=MARKS,
    start=start,
    play=play,
    mark_legal=mark_legal,
    write_marks=write_marks,
    write_owners=write_owners,
    skip_turn=finish_turn,
)
