"""What must hold of a game's facts before a move of it is played."""

import re
from collections.abc import Iterator

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import MAX_SIZE, Game
from fupan.engine.games.geometry import Board
from fupan.engine.games.notation import ONE_OR_TWO_POINTS
from fupan.engine.system.errors import first_line

MOST_MOVES = 32767
"""A move is kept in 16 bits."""
FLAGS = [1 << shift for shift in range(8)]


def faults_in_facts(game: Game) -> Iterator[str]:
    if not isinstance(game.sizes, range) or game.default_size not in game.sizes:
        yield "its sizes must be a range that holds its default_size"
        return
    yield from _in_fields(game)
    if not set(game.marks) <= set(FLAGS):
        yield "the flags of its marks must be among 1, 2, 4 and so on up to 128"
    if len(set(game.steps)) < len(game.steps) or (0, 0) in game.steps:
        yield "its steps must all differ, and none may be (0, 0)"
    if symmetry.IDENTITY not in game.symmetries or not {*game.symmetries, game.white_view} <= {*symmetry.ALL}:
        yield "its symmetries and white_view must be numbers from 0 to 7, and its symmetries must include 0"
        return
    if game.actions:
        yield from _in_actions(game)
    for size in game.sizes:
        yield from _on_size(game, size)


def _in_fields(game: Game) -> Iterator[str]:
    try:
        state = game.state
    except (TypeError, ValueError) as error:
        yield f"its fields make no NumPy record beside those that all games have: {first_line(error)}"
        return
    for name in state.names or ():
        if state[name].hasobject or (state[name].shape and state[name].base == np.bool_):
            yield f"Numba cannot keep its field {name} in a record; use numbers, such as np.int8"


def _in_actions(game: Game) -> Iterator[str]:
    if len(game.sizes) > 1:
        yield "a game with actions can have only one size, since the network has a weight for each point"
    if {*game.symmetries, game.white_view} != {symmetry.IDENTITY}:
        yield "a game with actions can have no symmetries, since nothing says how an action turns"
    if len(set(game.actions)) < len(game.actions):
        yield "two of its actions have the same name"
    for name in game.actions:
        is_taken = name in ("pass", "resign", "forfeit", "swap") or ONE_OR_TWO_POINTS.fullmatch(name)
        if is_taken or not re.fullmatch(r"[^\sA-Z#]{1,80}", name) or not name.isprintable():
            yield f"{name!r} cannot name an action: use lower case, no space or #, and no other move's name"


def _on_size(game: Game, size: int) -> Iterator[str]:
    board = game.board(size)
    if not isinstance(board, Board) or not (1 <= min(board.shape) <= max(board.shape) <= MAX_SIZE):
        yield f"board({size}) must be a Board of at most {MAX_SIZE} rows and {MAX_SIZE} columns"
        return
    if game.size_of(board.columns, board.rows) != size:
        yield f"size {size} has the same rows and columns as another size"
    if game.moves(size) > MOST_MOVES:
        yield f"on size {size} it has {game.moves(size):,} moves, and the limit is {MOST_MOVES:,}"
        return
    views = game.views(size)
    for turn in {*game.symmetries, game.white_view}:
        images = views[turn, symmetry.IDENTITY]
        keeps_holes = {int(images[hole]) for hole in board.holes if 0 <= hole < board.points} == board.holes
        if turn & symmetry.TRANSPOSE and board.rows != board.columns:
            yield f"symmetry {turn} transposes, but the board of size {size} is not a square"
        elif len(set(images.tolist())) < len(images) or not keeps_holes:
            yield f"symmetry {turn} does not keep its steps, or the holes of size {size}"
        elif (views[turn, game.white_view] != views[game.white_view, turn]).any():
            yield f"its white_view does not commute with symmetry {turn}"
