"""A game with its size and options."""

import math
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, Self

import numpy as np

from fupan.engine.games.game import Game
from fupan.engine.games.geometry import Board, Rectangle, sides_of
from fupan.engine.games.go_rules import DEFAULT, RuleSet
from fupan.engine.games.moves import MoveNumbers, Route
from fupan.engine.games.notation import Notation
from fupan.engine.games.registry import find_game
from fupan.engine.system.errors import FupanError, IllegalMoveError

LARGEST_KOMI = 1000


def _no_such_size(game: Game, size: str) -> FupanError:
    sizes = game.sizes
    if len(sizes) == 1:
        return FupanError(f"{game.name} is played on size {sizes[0]}, not {size}")
    allowed = f"{sizes[0]} to {sizes[-1]}" if sizes.step == 1 else ", ".join(map(str, sizes))
    return FupanError(f"{game.name} is played on sizes {allowed}, not {size}")


def _size_with_sides(game: Game, columns: int, rows: int) -> int:
    size = game.size_of(columns, rows)
    if size is None:
        raise _no_such_size(game, f"{columns}x{rows}")
    return size


@dataclass(frozen=True)
class Rules:
    """Everything that two players agree on before the first move. `Rules.of` fills in the defaults."""

    name: str
    size: int
    komi: float
    swap: bool
    go_style: bool = field(default=False, compare=False)
    """Name the points as Go does, whatever the game, for programs that know no other way."""
    rule_set: RuleSet = DEFAULT
    """Go's ko rule, its scoring and the like."""

    @classmethod
    def of(
        cls,
        name: str,
        size: int | tuple[int, int] | None = None,
        komi: float | None = None,
        swap: bool = False,
        rule_set: str | RuleSet | None = None,
    ) -> Self:
        """`size` may be the columns and the rows.

        `rule_set` is anything that `RuleSet.parse` takes. With no `komi`, it brings its usual one.
        """
        game = find_game(name)
        if isinstance(rule_set, str):
            rule_set = RuleSet.parse(rule_set)
        if size is None:
            size = game.default_size
        if isinstance(size, tuple):
            size = _size_with_sides(game, *size)
        if komi is None:
            komi = rule_set.usual_komi if rule_set and game.has_rule_sets else game.default_komi or 0
        return cls(name, size, float(komi), swap, rule_set=rule_set or DEFAULT)

    def __post_init__(self) -> None:
        if isinstance(self.size, Rectangle):
            _size_with_sides(self.game, *sides_of(self.size))
        elif self.size not in self.game.sizes:
            raise _no_such_size(self.game, repr(self.size))
        if not math.isfinite(self.komi) or abs(self.komi) > LARGEST_KOMI:
            raise FupanError(f"komi must lie between -{LARGEST_KOMI} and {LARGEST_KOMI}, not {self.komi}")
        if self.komi and self.game.default_komi is None:
            raise FupanError(f"{self.name} has no komi")
        if self.swap and self.game.extra_move != "swap-pieces":
            raise FupanError(f"{self.name} has no swap rule")
        if self.rule_set != DEFAULT and not self.game.has_rule_sets:
            raise FupanError(f"{self.name} has no choice of rules")

    @property
    def game(self) -> Game:
        return find_game(self.name)

    @property
    def stated_size(self) -> int | str:
        """As JSON has it: a number, or for a rectangle a text such as 9x13."""
        return str(self.size) if isinstance(self.size, Rectangle) else self.size

    @property
    def gtp_size(self) -> str:
        """The arguments of GTP's `boardsize`."""
        return str(self.size).replace("x", " ")

    @property
    def options(self) -> dict[str, Any]:
        """The size and the options by name, as a state holds them."""
        options = {"size": self.size, "komi": self.komi, "swap": self.swap, **self.game.identity}
        return options | {"rule_set": self.rule_set.record} if self.game.has_rule_sets else options

    @property
    def state(self) -> np.dtype[np.void]:
        return self.game.state

    @cached_property
    def numbers(self) -> MoveNumbers:
        return self.game.move_numbers(self.size)

    @cached_property
    def notation(self) -> Notation:
        game = self.game
        return Notation(self.numbers, game.extra_move or "pass", self.go_style or game.go_coordinates)

    @property
    def board(self) -> Board:
        return self.numbers.board

    @property
    def points(self) -> int:
        return self.board.points

    @property
    def moves(self) -> int:
        """How many moves have a number, legal or not."""
        return self.numbers.count

    @property
    def extra(self) -> int:
        """The pass or the swap, as a move."""
        return self.numbers.extra

    @property
    def columns(self) -> str:
        """The columns' letters, from the left."""
        return self.notation.columns

    @property
    def rows(self) -> range:
        """The rows' numbers, from the top."""
        return self.notation.rows

    def path_of(self, move: int) -> Route:
        return self.numbers.route(move)

    def move_along(self, path: Route) -> int | None:
        return self.numbers.along(path)

    def has_name(self, move: int) -> bool:
        return self.numbers.exists(move)

    def point_of(self, move: int) -> int | None:
        """Where a move leaves its stone or piece. None for a pass, a swap or a game's own action."""
        return move % self.points if move < self.numbers.first_action else None

    def format_move(self, move: int) -> str:
        return self.notation.name(move)

    def parse_move(self, text: str) -> int:
        move = self.notation.move(text)
        if move is None:
            raise IllegalMoveError(f"{text.lower()[:20]!r} is not a move in {self.name} on size {self.size}")
        return move
