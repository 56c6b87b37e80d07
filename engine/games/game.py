"""What a game's file provides: its facts, the fields of its state, and its rules as compiled functions."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from importlib import import_module
from typing import Any, Literal, NamedTuple, TypeAlias

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.geometry import Board, Rectangle, Steps, square
from fupan.engine.games.moves import MoveNumbers
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner, source_digest

State: TypeAlias = Any
"""One record of a game's `state` type. Compiled code reads its fields as attributes."""

BLACK = 1
EMPTY = 0
WHITE = -1
MAX_SIZE = 19
BY_NAME = 1000
"""The SGF number of a game that has none of its own. Its records give its name."""

SHARED_FIELDS = [
    ("size", np.int64),
    ("to_move", np.int64),
    ("ply", np.int64),
    ("last_move", np.int64),
    ("komi", np.float32),
    ("swap", np.bool_),
    ("over", np.bool_),
]
"""What every state has. A game's `play` keeps `to_move` and `over`, and the engine keeps the rest."""


@inner
def end_turn(state: State) -> None:
    """Give the move to the other side."""
    state.to_move = -state.to_move


@inner
def side(colour: int) -> int:
    """0 for Black and 1 for White, as an index."""
    return int(colour == WHITE)


@inner
def fill(array: Array, value: int) -> None:
    for index in range(len(array)):
        array[index] = value


@inner
def copy_array(source: Array, target: Array) -> None:
    for index in range(len(source)):
        target[index] = source[index]


@inner
def stay_over(state: State) -> None:
    """Most games have no cleanup."""


@inner
def all_bytes(state: State) -> int:
    """More than any state has."""
    return 1 << 30


@inner
def no_marks(state: State, marks: Array) -> None:
    fill(marks, 0)


class Mark(NamedTuple):
    """Something about a point that its colour does not tell, such as that the piece there is a king.

    A network gets a plane for it. A person sees the symbol for the point's colour, if there is one.
    """

    meaning: str
    black: str = ""
    white: str = ""
    empty: str = ""

    def symbol(self, colour: int) -> str:
        return {BLACK: self.black, WHITE: self.white, EMPTY: self.empty}[colour]


@dataclass(frozen=True, eq=False, kw_only=True)
class Game:
    """A game for two, with no chance and nothing hidden. Black moves first."""

    name: str = ""
    """A game from outside the package gets the name by which it was found."""
    sizes: range
    default_size: int
    default_komi: float | None = None
    """None in a game without komi."""
    scored: bool = True
    """Whether a win has a margin."""
    resumable: bool = False
    """Whether players may go on after the end, to settle a dispute."""
    alternates: bool = False
    """A promise that every move ends the turn. Only MuZero needs it, since its search has no real states."""

    board: Callable[[int], Board] = square
    """The board of each size."""
    has_rectangles: bool = False
    """Whether the columns and the rows may each be any of `sizes`. Such a board's size is a Rectangle."""
    symmetries: tuple[int, ...] = (symmetry.IDENTITY,)
    """Those that leave the rules unchanged."""
    white_view: int = symmetry.IDENTITY
    """The symmetry under which White plays the way that Black does. It must commute with `symmetries`."""

    steps: Steps = ()
    """Empty in a game whose pieces never move. `MoveNumbers` says how moves are numbered."""
    actions: tuple[str, ...] = ()
    """The names of moves that are neither a point nor a step. A game that has any has one size."""
    extra_move: Literal["pass", "swap-pieces"] | None = None
    go_coordinates: bool = False
    """Whether rows count from the bottom, and there is no column I."""
    sgf_number: int = BY_NAME
    marks: Mapping[int, Mark] = field(default_factory=dict)
    """By their flags: 1, 2, 4 and so on, up to 128."""

    fields: list[tuple[Any, ...]]
    """The state's own, as NumPy takes them. Arrays must suit the largest board."""
    start: Callable[[State], None]
    """Set up the board in a zeroed state."""
    put: Callable[[State, int, int], None] | None = None
    """Give a point its colour, or EMPTY. A position is set up by doing so for every point, after `start`.

    With it, either side may be given the move at any time. Without it, positions come only from play.
    """
    play: Callable[[State, int], None]
    """Make a legal move for `to_move`. Call `end_turn` unless it moves again; set `over` at the end."""
    play_line: Callable[[State, Array], None] | None = None
    """Make several moves, and keep `ply` and `last_move`, if there is a quicker way than one by one."""
    begin_cleanup: Callable[[State], None] = stay_over
    """Called after each move. It reopens a game that has ended if only a referee could count it."""
    mark_legal: Callable[[State, Array], None]
    """Fill a mask of [moves]."""
    mark_sensible: Callable[[State, Array], None] | None = None
    """The same, less the moves that a search need never consider."""
    score: Callable[[State], float]
    """Black's lead, were the game to end here."""
    write_stones: Callable[[State, Array], None]
    """Fill [points] with BLACK, EMPTY and WHITE."""
    write_owners: Callable[[State, Array], None] | None = None
    """Fill [points] with the colour that each point counts for. Without it, that is the stone's."""
    write_marks: Callable[[State, Array], None] = no_marks
    """Fill [points] with the sums of their `marks`' flags."""
    skip_turn: Callable[[State], None] | None = None
    """Give the move away at any moment, to see what is threatened. If turns alternate, `end_turn` does."""
    bytes_in_use: Callable[[State], int] = all_bytes
    """How many of a state's first bytes a copy needs. Each simulation begins with one."""

    @cached_property
    def state(self) -> np.dtype[np.void]:
        """The type of a state, by which compiled code is chosen and cached.

        One unused field is named after the game and its source, so that no two games share a type, and so
        that an edit to a game's file is compiled afresh.
        """
        tag = (f"{self.name}_{source_digest(self.play)}", np.int8)
        return np.dtype([*SHARED_FIELDS, tag, *self.fields], align=True)

    @cached_property
    def has_rule_sets(self) -> bool:
        """Whether its state holds one of Go's rule sets."""
        return any(name == "rule_set" for name, *_ in self.fields)

    @property
    def identity(self) -> dict[str, int]:
        """The fields that tell its states from those of other games of the same type."""
        return {}

    def size_of(self, columns: int, rows: int) -> int | None:
        """The size whose board has these sides, if there is one."""
        for size in self.sizes:
            if self.board(size).shape == (rows, columns):
                return size
        fits = self.has_rectangles and columns in self.sizes and rows in self.sizes
        return Rectangle(columns, rows) if fits else None

    def move_numbers(self, size: int) -> MoveNumbers:
        return MoveNumbers(self.board(size), self.steps, self.actions)

    def moves(self, size: int) -> int:
        """How many moves have a number, legal or not."""
        return self.move_numbers(size).count

    def views(self, size: int) -> Array:
        return symmetry.views(self.move_numbers(size))

    # The rest is for users' programs. Fupan itself asks the board or the encoder.

    @property
    def hexagonal(self) -> bool:
        return self.board(self.default_size).hexagonal

    @property
    def planes(self) -> int:
        return int(self._usual_encoder().planes)

    @property
    def plain_planes(self) -> int:
        return int(self._usual_encoder().plain_planes)

    @property
    def planes_version(self) -> int:
        return int(self._usual_encoder().version)

    def _usual_encoder(self) -> Any:
        return import_module("fupan.engine.encoders").find_encoder(self.name)
