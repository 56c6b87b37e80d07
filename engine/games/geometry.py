"""The shape of a board."""

from dataclasses import dataclass
from typing import Self

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

NOWHERE = -1

Steps = tuple[tuple[int, int], ...]
"""The ways that a piece can move, each as rows down and columns to the right."""

# In each of these, the way back is half of the list further on.
STRAIGHT: Steps = ((0, 1), (1, 0), (0, -1), (-1, 0))
ALL_AROUND: Steps = ((0, 1), (1, 1), (1, 0), (1, -1), (0, -1), (-1, -1), (-1, 0), (-1, 1))


@dataclass(frozen=True)
class Board:
    """Points in rows and columns. A point's number is `row * columns + column`, from the top left."""

    rows: int
    columns: int
    holes: frozenset[int] = frozenset()
    """The points that are not part of the board. They keep their numbers, and stay empty."""
    hexagonal: bool = False
    """Whether each row lies half a point to the right of the one above, which gives six neighbours."""

    @property
    def shape(self) -> tuple[int, int]:
        return self.rows, self.columns

    @property
    def points(self) -> int:
        """How many have a number, holes included."""
        return self.rows * self.columns

    @property
    def side(self) -> int:
        """That of a square with about as many points."""
        return (self.rows + self.columns) // 2

    @property
    def cells(self) -> Array:
        """The points that are not holes."""
        return np.array([point for point in range(self.points) if point not in self.holes])

    def point(self, row: int, column: int) -> int:
        return row * self.columns + column

    def coordinates(self, point: int) -> tuple[int, int]:
        """The point's row and column."""
        return divmod(point, self.columns)

    def has(self, row: int, column: int) -> bool:
        inside = 0 <= row < self.rows and 0 <= column < self.columns
        return inside and self.point(row, column) not in self.holes

    def destinations(self, steps: Steps) -> Array:
        """[points, steps]: where each step leads from each point, or NOWHERE."""
        table = np.full((self.points, len(steps)), NOWHERE)
        for row, column in np.ndindex(self.shape):
            for step, (down, right) in enumerate(steps):
                if self.has(row, column) and self.has(row + down, column + right):
                    table[self.point(row, column), step] = self.point(row + down, column + right)
        return table


SIDES_APART = 100


class Rectangle(int):
    """The size of a board whose sides differ. A state keeps it as one number: 913 for 9 wide and 13 high."""

    def __new__(cls, columns: int, rows: int) -> Self:
        return super().__new__(cls, SIDES_APART * columns + rows)

    def __getnewargs__(self) -> tuple[int, int]:  # type: ignore[override]
        return divmod(self, SIDES_APART)

    def __repr__(self) -> str:
        return "{}x{}".format(*divmod(self, SIDES_APART))


@inner
def sides_of(size: int) -> tuple[int, int]:
    """The columns and the rows of a square's size, or of a Rectangle."""
    return (size, size) if size < SIDES_APART else divmod(size, SIDES_APART)


def square(size: int) -> Board:
    return Board(size, size)


def square_or_rectangle(size: int) -> Board:
    columns, rows = sides_of(size)
    return Board(rows, columns)


def rhombus(size: int) -> Board:
    return Board(size, size, hexagonal=True)
