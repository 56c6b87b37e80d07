"""What a game in plain Python provides."""

import copy
from abc import ABC, abstractmethod
from collections.abc import Hashable, Iterable, Sequence
from typing import Any, ClassVar, Self

from fupan.engine.games.game import BLACK
from fupan.engine.games.geometry import Board, Steps, square
from fupan.engine.games.symmetry import IDENTITY

Move = Hashable
"""(row, column) for a point; (row, column, row, column) for a step; one of `actions`; or "pass"."""


class PythonGame(ABC):
    """A game for two, with no chance and nothing hidden. Each instance is a position, made from a size.

    Black moves first. The class's facts mean what they do in `Game`.
    """

    sizes: ClassVar[range]
    default_size: ClassVar[int | None] = None
    """None for the first of `sizes`."""
    scored: ClassVar[bool] = False
    alternates: ClassVar[bool] = False
    symmetries: ClassVar[tuple[int, ...]] = (IDENTITY,)
    white_view: ClassVar[int] = IDENTITY
    steps: ClassVar[Steps] = ()
    actions: ClassVar[Sequence[Hashable]] = ()
    """Every move that is neither a point nor a step. Each is named by its `str`."""
    has_pass: ClassVar[bool] = False

    to_move: int = BLACK

    @staticmethod
    def board(size: int) -> Board:
        return square(size)

    @abstractmethod
    def __init__(self, size: int) -> None:
        """The position at the start."""

    @abstractmethod
    def legal_moves(self) -> Iterable[Move]:
        """At least one, until the game is over."""

    @abstractmethod
    def play(self, move: Any) -> None:
        """Make a legal move, and set `to_move` to whoever is next."""

    @abstractmethod
    def result(self) -> float | None:
        """None while the game goes on. Then 1 if Black has won, -1 or 0; or if `scored`, Black's lead."""

    def stones(self) -> Any:
        """[rows, columns] of BLACK, EMPTY and WHITE. None in a game that has only `planes`."""
        return None

    def planes(self) -> Any:
        """[planes, rows, columns] of numbers from 0 to 15: whatever else the network must see."""
        return None

    def describe(self, move: Any) -> str:
        """What a person may call a legal move here, beside its name."""
        return ""

    def copy(self) -> Self:
        """It is called before every move, so a quicker one pays."""
        return copy.deepcopy(self)
