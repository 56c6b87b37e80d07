"""A game with its size and options, and the names of its moves."""

import math
import re
from dataclasses import dataclass, field
from typing import Self

import numpy as np

from fupan.engine.games import GAMES
from fupan.engine.games.game import Game
from fupan.engine.system.errors import FupanError, IllegalMoveError, suggestion
from fupan.engine.tasks import is_task

GO_COLUMNS = "ABCDEFGHJKLMNOPQRST"
PLAIN_COLUMNS = "abcdefghijklmnopqrs"


def find_game(name: str) -> Game:
    if is_task(name):
        raise FupanError(f"{name} is a single-player task, not a board game; fupan score plays those")
    if name not in GAMES:
        raise FupanError(f"unknown game {name!r}; {suggestion(name, GAMES)}")
    return GAMES[name]


@dataclass(frozen=True)
class Rules:
    """Everything that two players agree on before the first move. `Rules.of` fills in the defaults."""

    name: str
    size: int
    komi: float
    swap: bool
    go_style: bool = field(default=False, compare=False)
    """Name the points as Go does, whatever the game, for programs that know no other way."""

    @classmethod
    def of(cls, name: str, size: int | None = None, komi: float | None = None, swap: bool = False) -> Self:
        game = find_game(name)
        size = game.default_size if size is None else size
        return cls(name, size, float(game.default_komi or 0 if komi is None else komi), swap)

    def __post_init__(self) -> None:
        sizes = self.game.sizes
        if self.size not in sizes:
            allowed = f"{sizes[0]} to {sizes[-1]}" if sizes.step == 1 else ", ".join(map(str, sizes))
            raise FupanError(f"{self.name} is played on sizes {allowed}, not {self.size}")
        if not math.isfinite(self.komi) or abs(self.komi) > 1000:
            raise FupanError(f"komi must lie between -1000 and 1000, not {self.komi}")
        if self.komi and self.game.default_komi is None:
            raise FupanError(f"{self.name} has no komi")
        if self.swap and self.game.extra_move != "swap-pieces":
            raise FupanError(f"{self.name} has no swap rule")

    @property
    def game(self) -> Game:
        return find_game(self.name)

    @property
    def points(self) -> int:
        return self.size**2

    @property
    def moves(self) -> int:
        """How many moves have a number, legal or not."""
        return self.game.moves(self.size)

    @property
    def extra(self) -> int:
        """The pass or the swap, as a move."""
        return self.moves - 1

    @property
    def state(self) -> np.dtype[np.void]:
        return self.game.state

    @property
    def columns(self) -> str:
        return (GO_COLUMNS if self.go_style or self.game.go_coordinates else PLAIN_COLUMNS)[: self.size]

    @property
    def rows(self) -> range:
        """The rows' numbers, from the top."""
        return (
            range(self.size, 0, -1) if self.go_style or self.game.go_coordinates else range(1, self.size + 1)
        )

    def path_of(self, move: int) -> list[tuple[int, int]]:
        """The row and column that a move is made on, after those that it comes from if a piece steps."""
        kind, point = divmod(move, self.points)
        row, column = divmod(point, self.size)
        return [*((row - down, column - right) for down, right in self.game.steps[:kind][-1:]), (row, column)]

    def move_along(self, path: list[tuple[int, int]]) -> int | None:
        """The inverse of `path_of`; None if the game has no such move."""
        (first_row, first_column), (row, column) = path[0], path[-1]
        if len(path) == 1:
            return row * self.size + column
        if (step := (row - first_row, column - first_column)) not in self.game.steps:
            return None
        return (self.game.steps.index(step) + 1) * self.points + row * self.size + column

    def has_name(self, move: int) -> bool:
        """A number has none if it is too large, or stands for a step from beyond the edge."""
        if self.points <= move < self.extra:
            return all(0 <= each < self.size for each in self.path_of(move)[0])
        return 0 <= move < self.moves

    def format_move(self, move: int) -> str:
        if move == self.extra:
            return self.game.extra_move or "pass"
        return "".join(f"{self.columns[column]}{self.rows[row]}" for row, column in self.path_of(move))

    def parse_move(self, text: str) -> int:
        """A step is named by its two points: a7a6, a7-a6 or a7xb6."""
        text, columns = text.lower(), self.columns.lower()
        if text == self.format_move(self.extra):
            return self.extra
        whole = re.fullmatch(r"[a-z][0-9]{1,2}([-x]?[a-z][0-9]{1,2}\*?)?", text)
        names = re.findall("([a-z])([0-9]+)", text) if whole else []
        if names and all(letter in columns and int(number) in self.rows for letter, number in names):
            path = [(self.rows.index(int(number)), columns.index(letter)) for letter, number in names]
            if (move := self.move_along(path)) is not None:
                return move
        raise IllegalMoveError(f"{text[:20]!r} is not a move in {self.name} on size {self.size}")
