"""The eight symmetries of a square board, as sums of three flags."""

from functools import cache

import numpy as np

from fupan.engine.system.arrays import Array

FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE = 1, 2, 4
ALL = tuple(range(8))

Steps = tuple[tuple[int, int], ...]
"""The ways that a piece can move, each in rows and columns."""


def _turned(rows: Array, columns: Array, last: int, symmetry: int) -> tuple[Array, Array]:
    if symmetry & TRANSPOSE:
        rows, columns = columns, rows
    return (
        last - rows if symmetry & FLIP_ROWS else rows,
        last - columns if symmetry & FLIP_COLUMNS else columns,
    )


def _images(size: int, steps: Steps, symmetry: int) -> Array:
    rows, columns = _turned(*np.divmod(np.arange(size * size), size), size - 1, symmetry)
    downs, rights = np.reshape(steps, (-1, 2)).T
    turned = zip(*_turned(downs, rights, 0, symmetry), strict=True)
    # A step that has no image only comes up under a symmetry that the game does not have.
    kinds = np.array([0, *(steps.index(step) + 1 if step in steps else 0 for step in turned)])
    return np.append(kinds[:, None] * size**2 + rows * size + columns, len(kinds) * size**2)


@cache
def views(size: int, steps: Steps = ()) -> Array:
    """[symmetry, orientation, move]: where a move lands once the board is oriented, then transformed."""
    images = np.stack([_images(size, steps, symmetry) for symmetry in ALL])
    return np.ascontiguousarray(images[:, images], dtype=np.uint16)
