"""Dots and Boxes, as a game from outside the package: whoever closes a box moves again.

On size n there are n × (n + 1) boxes. The board has a point for each line and each box, and the dots are
its holes. A line is a stone of the side that drew it, and a box is one of the side that closed it.
"""

import numpy as np

from fupan.engine.encoders import ON, Encoder, register_encoder
from fupan.engine.games import register_game
from fupan.engine.games.game import EMPTY, Game, end_turn, fill
from fupan.engine.games.geometry import Board
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, IDENTITY
from fupan.engine.system.compiler import inner


def board(size):
    rows = 2 * size + 1
    columns = rows + 2
    dots = {row * columns + column for row in range(0, rows, 2) for column in range(0, columns, 2)}
    return Board(rows, columns, frozenset(dots))


@inner
def width(state):
    return 2 * state.size + 3


@inner
def points(state):
    return (2 * state.size + 1) * width(state)


@inner
def is_box(state, point):
    row, column = divmod(point, width(state))
    return row % 2 == 1 and column % 2 == 1


@inner
def is_free_line(state, point):
    row, column = divmod(point, width(state))
    return (row + column) % 2 == 1 and state.marks[point] == EMPTY


@inner
def sides_drawn(state, box):
    count = 0
    for line in (box - width(state), box - 1, box + 1, box + width(state)):
        count += state.marks[line] != EMPTY
    return count


@inner
def start(state):
    """Nothing is drawn yet."""


@inner
def put(state, point, colour):
    state.marks[point] = colour
    state.over = True
    for other in range(points(state)):
        if is_free_line(state, other):
            state.over = False


@inner
def play(state, move):
    put(state, move, state.to_move)
    closed_one = False
    for point in range(points(state)):
        if is_box(state, point) and state.marks[point] == EMPTY and sides_drawn(state, point) == 4:
            state.marks[point] = state.to_move
            closed_one = True
    if not closed_one:
        end_turn(state)


@inner
def mark_legal(state, mask):
    fill(mask, 0)
    for point in range(points(state)):
        mask[point] = is_free_line(state, point)


@inner
def score(state):
    lead = 0.0
    for point in range(points(state)):
        if is_box(state, point):
            lead += state.marks[point]
    return lead


@inner
def write_stones(state, stones):
    for point in range(points(state)):
        stones[point] = state.marks[point]


@inner
def write_owners(state, owners):
    for point in range(points(state)):
        owners[point] = state.marks[point] if is_box(state, point) else EMPTY


ONES, FREE_LINES, OWN_BOXES, THEIR_BOXES, SIDES_DRAWN = range(5)


@inner
def write_planes(state, view, planes):
    fill(planes[ONES], ON)
    for point in range(points(state)):
        if is_free_line(state, point):
            planes[FREE_LINES, view[point]] = ON
        elif is_box(state, point) and state.marks[point] == EMPTY:
            planes[SIDES_DRAWN, view[point]] = ON // 2 * sides_drawn(state, point)
        elif is_box(state, point):
            planes[OWN_BOXES if state.marks[point] == state.to_move else THEIR_BOXES, view[point]] = ON


DOTS = Game(
    name="dots",
    sizes=range(1, 3),
    default_size=2,
    board=board,
    symmetries=(IDENTITY, FLIP_COLUMNS, FLIP_ROWS, FLIP_ROWS | FLIP_COLUMNS),
    sgf_number=2001,
    fields=[("marks", np.int8, board(2).points)],
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_legal,
    score=score,
    write_stones=write_stones,
    write_owners=write_owners,
)
register_game(DOTS)
register_encoder(Encoder(game=DOTS, version=1, planes=5, plain_planes=4, write_planes=write_planes))
