"""The eight symmetries of a square board, as sums of three flags."""

from functools import cache

import numpy as np

from fupan.engine.compiler import Array

FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE = 1, 2, 4
ALL = tuple(range(8))


def _images(size: int, symmetry: int) -> Array:
    rows, columns = np.divmod(np.arange(size * size), size)
    if symmetry & TRANSPOSE:
        rows, columns = columns, rows
    if symmetry & FLIP_ROWS:
        rows = size - 1 - rows
    if symmetry & FLIP_COLUMNS:
        columns = size - 1 - columns
    return np.append(rows * size + columns, size * size)


@cache
def views(size: int) -> Array:
    """[symmetry, orientation, move]: where a move lands once the board is oriented, then transformed."""
    images = np.stack([_images(size, symmetry) for symmetry in ALL])
    return np.ascontiguousarray(images[:, images], dtype=np.uint16)
