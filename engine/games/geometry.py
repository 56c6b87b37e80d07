"""The shape of a board."""

from dataclasses import dataclass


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

    def point(self, row: int, column: int) -> int:
        return row * self.columns + column

    def coordinates(self, point: int) -> tuple[int, int]:
        """The point's row and column."""
        return divmod(point, self.columns)

    def has(self, row: int, column: int) -> bool:
        inside = 0 <= row < self.rows and 0 <= column < self.columns
        return inside and self.point(row, column) not in self.holes


def square(size: int) -> Board:
    return Board(size, size)


def rhombus(size: int) -> Board:
    return Board(size, size, hexagonal=True)
