"""The matrices of minimal filtering (Lavin and Gray, 2016), for a whole line of the board at once.

A 3×3 convolution of a board d with a filter g is Aᵀ[(G g Gᵀ) ⊙ (Bᵀ d B)]A.
"""

import math
from functools import cache
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.system.arrays import Array

WIDTH = 3
NODES = (0, 1, -1, 2, -2, 0.5)
"""Where polynomials are evaluated, beside infinity. More would allow longer tiles, and round worse."""
LONGEST_TILE = len(NODES) - 1


class SparseMatrix(NamedTuple):
    """The entries that are not zero, row by row."""

    starts: Array  # [rows + 1], into the other two
    columns: Array
    entries: Array

    @classmethod
    def of(cls, matrix: Array) -> Self:
        rows, columns = np.nonzero(matrix)
        starts = np.searchsorted(rows, np.arange(len(matrix) + 1))
        entries = matrix[rows, columns]
        return cls(starts.astype(np.uint32), columns.astype(np.uint32), entries.astype(np.float32))


class Basis(NamedTuple):
    """The matrix that leads to a spectrum, and its transpose, which leads back from a product of spectra."""

    forth: SparseMatrix
    back: SparseMatrix
    size: int  # of the board or the filter

    @classmethod
    def of(cls, tiles: list[Array]) -> Self:
        """The tiles' matrices stand one below the other."""
        matrix = np.vstack(tiles)
        return cls(SparseMatrix.of(matrix), SparseMatrix.of(matrix.T), matrix.shape[1])


class Bases(NamedTuple):
    """Bᵀ, G and A."""

    inputs: Basis
    filters: Basis  # of the longest tile, whose nodes serve all
    outputs: Basis
    nodes: Array  # [a line of the boards' spectrum]: each place's in a line of the filters'


def _evaluation(nodes: int, coefficients: int) -> Array:
    """From a polynomial's coefficients to its values. That at infinity is its last coefficient."""
    finite = np.vander(NODES[: nodes - 1], coefficients, increasing=True)
    return np.vstack([finite, np.eye(coefficients)[-1]])


@cache
def bases_for(size: int) -> Bases:
    """Each tile of the line gives some of its outputs, from two more inputs."""
    points = np.eye(size)
    padded_points = np.pad(points, ((1, 1), (0, 0)))
    inputs = []
    outputs = []
    places = []
    tiles = np.array_split(np.arange(size), math.ceil(size / LONGEST_TILE))
    most_nodes = len(tiles[0]) + WIDTH - 1
    for tile in tiles:
        nodes = len(tile) + WIDTH - 1
        interpolation = np.linalg.inv(_evaluation(nodes, nodes)).round(12)  # Zeros must be exact.
        inputs.append(interpolation.T @ padded_points[tile[0] : tile[0] + nodes])
        outputs.append(_evaluation(nodes, len(tile)) @ points[tile])
        places += [*range(nodes - 1), most_nodes - 1]
    filters = Basis.of([_evaluation(most_nodes, WIDTH)])
    return Bases(Basis.of(inputs), filters, Basis.of(outputs), np.array(places, np.uint32))
