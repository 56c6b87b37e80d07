"""The names of moves, as people type them and as GTP sends them."""

import re
from dataclasses import dataclass

from fupan.engine.games.moves import MoveNumbers

GO_COLUMNS = "ABCDEFGHJKLMNOPQRST"
PLAIN_COLUMNS = "abcdefghijklmnopqrs"
ONE_OR_TWO_POINTS = re.compile(r"[a-z][0-9]{1,2}([-x]?[a-z][0-9]{1,2}\*?)?")


@dataclass(frozen=True)
class Notation:
    """A point is its column's letter and its row's number. A step is two points: a7a6, a7-a6 or a7xb6."""

    numbers: MoveNumbers
    extra_name: str
    go_coordinates: bool
    """Whether rows count from the bottom and there is no column I. Otherwise a1 is at the top left."""

    @property
    def columns(self) -> str:
        """The columns' letters, from the left."""
        letters = GO_COLUMNS if self.go_coordinates else PLAIN_COLUMNS
        return letters[: self.numbers.board.columns]

    @property
    def rows(self) -> range:
        """The rows' numbers, from the top."""
        count = self.numbers.board.rows
        return range(count, 0, -1) if self.go_coordinates else range(1, count + 1)

    def name(self, move: int) -> str:
        if move == self.numbers.extra:
            return self.extra_name
        if move >= self.numbers.first_action:
            return self.numbers.actions[move - self.numbers.first_action]
        return "".join(f"{self.columns[column]}{self.rows[row]}" for row, column in self.numbers.route(move))

    def move(self, name: str) -> int | None:
        """The move of this name, in either case; None if there is none."""
        name = name.lower()
        if name == self.extra_name:
            return self.numbers.extra
        if name in self.numbers.actions:
            return self.numbers.first_action + self.numbers.actions.index(name)
        if not ONE_OR_TWO_POINTS.fullmatch(name):
            return None
        columns = self.columns.lower()
        route = []
        for letter, number in re.findall("([a-z])([0-9]+)", name):
            if letter not in columns or int(number) not in self.rows:
                return None
            route.append((self.rows.index(int(number)), columns.index(letter)))
        move = self.numbers.along(route)
        return move if move is not None and self.numbers.exists(move) else None
