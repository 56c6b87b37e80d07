"""Connect Four in plain Python. A move is the point where the disc comes to rest.

fupan check-game examples/connect_four.py:ConnectFour
fupan train examples/connect_four.py:ConnectFour --out runs/four --minutes 5
fupan play --game examples/connect_four.py:ConnectFour --model runs/four
"""

import copy
from typing import Self

from fupan.engine import EMPTY, Board, PythonGame

ROWS = 6
COLUMNS = 7
MIRROR = 1


class ConnectFour(PythonGame):
    """Four discs in a line win."""

    sizes = range(COLUMNS, COLUMNS + 1)
    symmetries = (0, MIRROR)
    alternates = True

    @staticmethod
    def board(size: int) -> Board:
        return Board(ROWS, COLUMNS)

    def __init__(self, size: int) -> None:
        self.discs: dict[tuple[int, int], int] = {}
        self.landings = [ROWS - 1] * COLUMNS
        self.winner = EMPTY

    def legal_moves(self) -> list[tuple[int, int]]:
        return [(row, column) for column, row in enumerate(self.landings) if row >= 0]

    def play(self, move: tuple[int, int]) -> None:
        self.discs[move] = self.to_move
        self.landings[move[1]] -= 1
        for down, right in ((0, 1), (1, 0), (1, 1), (1, -1)):
            if self._run(move, down, right) + 1 + self._run(move, -down, -right) >= 4:
                self.winner = self.to_move
        self.to_move = -self.to_move

    def _run(self, point: tuple[int, int], down: int, right: int) -> int:
        following = (point[0] + down, point[1] + right)
        return 1 + self._run(following, down, right) if self.discs.get(following) == self.to_move else 0

    def result(self) -> int | None:
        return self.winner if self.winner or len(self.discs) == ROWS * COLUMNS else None

    def stones(self) -> list[list[int]]:
        return [[self.discs.get((row, column), EMPTY) for column in range(COLUMNS)] for row in range(ROWS)]

    def describe(self, move: tuple[int, int]) -> str:
        """A person may type the column's letter alone."""
        return "abcdefg"[move[1]]

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.discs = self.discs.copy()
        twin.landings = self.landings.copy()
        return twin
