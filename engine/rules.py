"""A game with its size and options, and the names of its moves."""

import math
import re
from dataclasses import dataclass, field
from typing import Self

from fupan.engine.errors import FupanError, IllegalMoveError, suggestion
from fupan.engine.games import GAMES
from fupan.engine.games.game import Game

GO_COLUMNS = "ABCDEFGHJKLMNOPQRST"
PLAIN_COLUMNS = "abcdefghijklmnopqrs"


def find_game(name: str) -> Game:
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
        if self.swap and self.game.extra_move == "pass":
            raise FupanError(f"{self.name} has no swap rule")

    @property
    def game(self) -> Game:
        return find_game(self.name)

    @property
    def points(self) -> int:
        """The number of points on the board, which is also the pass or the swap as a move."""
        return self.size**2

    @property
    def columns(self) -> str:
        return (GO_COLUMNS if self.go_style or self.game.go_coordinates else PLAIN_COLUMNS)[: self.size]

    @property
    def rows(self) -> range:
        """The rows' numbers, from the top."""
        return (
            range(self.size, 0, -1) if self.go_style or self.game.go_coordinates else range(1, self.size + 1)
        )

    def format_move(self, move: int) -> str:
        if move == self.points:
            return self.game.extra_move
        row, column = divmod(move, self.size)
        return f"{self.columns[column]}{self.rows[row]}"

    def parse_move(self, text: str) -> int:
        text = text.lower()
        if text == self.game.extra_move:
            return self.points
        found = re.fullmatch(r"([a-z])([0-9]{1,2})", text)
        if not found or found[1] not in self.columns.lower() or int(found[2]) not in self.rows:
            raise IllegalMoveError(f"{text[:20]!r} is not a move in {self.name} on size {self.size}")
        return self.rows.index(int(found[2])) * self.size + self.columns.lower().index(found[1])
