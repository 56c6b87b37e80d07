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

FAR = 100

ARROW, SHOOTING, OWN_REACH, THEIR_REACH, OWN_LAND, THEIR_LAND = (
    pieces.OWN_FLAG << shift for shift in range(6)
)
MARKS = {
    pieces.IN_HAND: pieces.IN_HAND_MARK,
    ARROW: Mark("an arrow", empty="#"),
    SHOOTING: Mark("the amazon that has moved"),
    OWN_REACH: Mark("within one move of the side to move"),
    THEIR_REACH: Mark("within one move of its opponent"),
    OWN_LAND: Mark("nearer to the side to move"),
    THEIR_LAND: Mark("nearer to its opponent"),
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
        state.shot_by[move] = state.to_move
        finish_turn(state)
        if _is_shut_in(state):
            pieces.finish_game(state, -state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    if state.in_hand == NOWHERE:
        for point in range(len(state.board)):
            mask[point] = state.board[point] == state.to_move and _can_move(state, point)
        return
    for direction, point in enumerate(NEIGHBOURS[state.in_hand]):
        while _is_free(state, point):
            mask[point] = True
            point = NEIGHBOURS[point, direction]


@inner
def _write_distances(state: State, colour: int, distances: Array) -> None:
    """How many moves a side needs to reach each square, or FAR."""
    for point in range(len(distances)):
        distances[point] = 0 if state.board[point] == colour else FAR
    moves = 0
    spreading = True
    while spreading:
        spreading = False
        for source in range(len(distances)):
            if distances[source] == moves:
                for direction, point in enumerate(NEIGHBOURS[source]):
                    while _is_free(state, point) and distances[point] > moves:
                        distances[point] = moves + 1
                        spreading = True
                        point = NEIGHBOURS[point, direction]
        moves += 1


@inner
def write_marks(state: State, marks: Array) -> None:
    pieces.write_marks(state, marks)
    if state.shooting:
        marks[state.in_hand] |= SHOOTING
    _write_distances(state, state.to_move, state.distances[0])
    _write_distances(state, -state.to_move, state.distances[1])
    for point in range(len(marks)):
        own = state.distances[0, point]
        theirs = state.distances[1, point]
        if _is_free(state, point):
            marks[point] |= OWN_REACH * (own == 1) + THEIR_REACH * (theirs == 1)
            marks[point] |= OWN_LAND * (own < theirs) + THEIR_LAND * (theirs < own)


@inner
def write_owners(state: State, owners: Array) -> None:
    """A square counts for the side whose arrow or amazon is on it, or else for the one that is nearer."""
    _write_distances(state, BLACK, state.distances[0])
    _write_distances(state, WHITE, state.distances[1])
    for point in range(len(owners)):
        owners[point] = state.shot_by[point] + np.sign(state.distances[1, point] - state.distances[0, point])


AMAZONS = pieces.game_on(
    BOARD,
    SIZE,
    [("shooting", np.bool_), ("shot_by", np.int8, BOARD.points), ("distances", np.int8, (2, BOARD.points))],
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
