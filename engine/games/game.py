"""What a game's file provides."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Literal, TypeAlias

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

State: TypeAlias = Any
"""One record of a game's `state` type. Compiled code reads its fields as attributes."""

BLACK, EMPTY, WHITE = 1, 0, -1
MAX_SIZE = 19

ON = 16
"""Input planes are bytes, counted in sixteenths: the network reads this as 1."""


def state_type(*fields: tuple[Any, ...]) -> np.dtype[np.void]:
    """A game's own fields, after those that all games share and that `dispatch` keeps up to date.

    The type tells the games apart, so no two may have the same fields.
    """
    shared = [
        ("size", np.int64),
        ("to_move", np.int64),
        ("ply", np.int64),
        ("last_move", np.int64),
        ("komi", np.float32),
        ("swap", np.bool_),
        ("over", np.bool_),
    ]
    return np.dtype([*shared, *fields], align=True)


@inner
def fill(plane: Array, level: int) -> None:
    for point in range(len(plane)):
        plane[point] = level


@dataclass(frozen=True, eq=False)
class Game:
    """A game's facts and compiled rules.

    A point is `row * size + column`, counted from the top left, and a move is `kind * size² + point`.
    Kind 0 puts a stone on the point, and kind n brings a piece there by the nth of `steps`. After all
    those comes one more, the game's `extra_move`.
    """

    name: str
    sizes: range
    default_size: int
    default_komi: float | None
    """None in a game without komi."""
    extra_move: Literal["pass", "swap-pieces"] | None
    go_coordinates: bool
    """Rows count from the bottom, and there is no column I."""
    sgf_number: int
    symmetries: tuple[int, ...]
    """Those of `symmetry`'s eight that leave the rules unchanged."""
    planes: int
    plain_planes: int
    """How many of the first planes merely describe the position. The rest analyse it."""
    planes_version: int
    state: np.dtype[np.void]

    start: Callable[[State], None]
    """Set up the board in a zeroed state."""
    put: Callable[[State, int, int], None]
    """Give a point its colour, or EMPTY. A position is set up by doing so for every point, after `start`."""
    play: Callable[[State, int], None]
    """Make a legal move for `to_move`, and set `over` if it ends the game."""
    mark_legal: Callable[[State, Array], None]
    """Fill a mask of [moves]."""
    mark_sensible: Callable[[State, Array], None]
    """The same, less the moves that a search need never consider."""
    score: Callable[[State], float]
    """Black's lead, were the game to end here."""
    write_stones: Callable[[State, Array], None]
    """Fill [points] with BLACK, EMPTY and WHITE."""
    write_owners: Callable[[State, Array], None]
    """Fill [points] with the colour that each point counts for."""
    write_planes: Callable[[State, Array, Array], None]
    """Given a view and zeroed [planes, points], describe each point at `view[point]`, for `to_move`."""
    scored: bool = True
    """Whether a win has a margin."""
    resumable: bool = False
    """Whether players may go on after the end, to settle a dispute."""
    hexagonal: bool = False
    steps: symmetry.Steps = ()
    """Empty in a game whose pieces never move."""
    white_view: int = 0
    """The symmetry under which White plays the way that Black does. It must commute with `symmetries`."""

    def moves(self, size: int) -> int:
        return (1 + len(self.steps)) * size**2 + 1

    def views(self, size: int) -> Array:
        return symmetry.views(size, self.steps)
