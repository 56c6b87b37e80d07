"""The eight symmetries of a square, as sums of three flags. Other rectangles lack those that transpose."""

from functools import cache

import numpy as np

from fupan.engine.games.moves import MoveNumbers
from fupan.engine.system.arrays import Array

IDENTITY = 0
FLIP_COLUMNS = 1
FLIP_ROWS = 2
TRANSPOSE = 4
ALL = tuple(range(8))


def turned_step(down: int, right: int, symmetry: int) -> tuple[int, int]:
    if symmetry & TRANSPOSE:
        down, right = right, down
    if symmetry & FLIP_ROWS:
        down = -down
    if symmetry & FLIP_COLUMNS:
        right = -right
    return down, right


def _images(numbers: MoveNumbers, symmetry: int) -> Array:
    """[moves]: where each lands. It means nothing for a symmetry that the board or the steps lack."""
    board = numbers.board
    rows, columns = np.divmod(np.arange(board.points), board.columns)
    if symmetry & TRANSPOSE and board.rows == board.columns:
        rows, columns = columns, rows
    if symmetry & FLIP_ROWS:
        rows = board.rows - 1 - rows
    if symmetry & FLIP_COLUMNS:
        columns = board.columns - 1 - columns
    points = rows * board.columns + columns
    kinds = [0]
    for down, right in numbers.steps:
        step = turned_step(down, right, symmetry)
        kinds.append(numbers.steps.index(step) + 1 if step in numbers.steps else 0)
    staying = np.arange(numbers.first_action, numbers.count)
    return np.append([kind * board.points + points for kind in kinds], staying)


@cache
def views(numbers: MoveNumbers) -> Array:
    """[symmetry, orientation, move]: where a move lands once the board is oriented, then transformed."""
    images = np.stack([_images(numbers, symmetry) for symmetry in ALL])
    return np.ascontiguousarray(images[:, images], dtype=np.uint16)
