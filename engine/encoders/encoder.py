"""From states to a network's input planes, and from its outputs back to the board."""

import re
import threading
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from fupan.engine.games.game import WHITE, Game, side
from fupan.engine.games.symmetry import IDENTITY
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, source_digest

ON = 16
"""Input planes are bytes, counted in sixteenths: the network reads this as 1."""
USUAL_ENCODER = "planes"


@lru_cache(maxsize=256)
def _workspace(kind: np.dtype[np.void], thread: int) -> Any:
    """It begins as zeros."""
    return np.zeros(1, kind)[0]


@dataclass(frozen=True, eq=False, kw_only=True)
class Encoder:
    """One way of showing a game to a network. The board is always turned toward the side to move."""

    game: Game
    name: str = USUAL_ENCODER
    version: int
    """To be raised whenever the planes change, so that a model of the earlier ones is refused."""
    planes: int
    plain_planes: int
    """How many of the first planes merely describe the position. The rest analyse it."""
    write_planes: Callable[..., None] | None = None
    """From a state, a view and zeroed [planes, points], draw each point at `view[point]`, for `to_move`."""
    workspace: np.dtype[np.void] | None = None
    """With one, `write_planes` also gets a record of this type to work in. A thread keeps its own."""

    _views: dict[int, Array] = field(default_factory=dict, init=False, repr=False)

    def views(self, size: int) -> Array:
        """[symmetry, side to move, move]: where the network sees each move or point."""
        if size not in self._views:
            orientations = [IDENTITY, self.game.white_view]
            self._views[size] = np.ascontiguousarray(self.game.views(size)[:, orientations])
        return self._views[size]

    def encode(self, states: Array, symmetries: Array | None = None) -> Array:
        """[states, planes, rows, columns] of bytes. With `symmetries` [states], each is under its own."""
        size = int(states["size"][0])
        board = self.game.board(size)
        if symmetries is None:
            symmetries = np.zeros(len(states), np.int64)
        planes = np.zeros((len(states), self.planes, board.points), np.uint8)
        self.write(states, size, symmetries, planes)
        return planes.reshape(len(states), self.planes, *board.shape)

    def write(self, states: Array, size: int, symmetries: Array, planes: Array) -> None:
        """Fill zeroed [states, planes, points]. An encoder with no `write_planes` has its own way."""
        workspace = () if self.workspace is None else (_workspace(self.workspace, threading.get_ident()),)
        self._write_batch(states, self.views(size), symmetries, planes, workspace)

    def views_for(self, size: int, colours: Array) -> Array:
        """[colours, moves]: where the network sees each move, with each of `colours` to move."""
        return np.asarray(self.views(size)[IDENTITY, np.where(colours == WHITE, 1, 0)])

    def decode(self, states: Array, outputs: Array) -> Array:
        """A network's [states, moves] or [states, points], put back in the board's own orientation."""
        views = self.views_for(int(states["size"][0]), states["to_move"])
        return np.take_along_axis(outputs, views[:, : outputs.shape[1]], 1)

    @cached_property
    def _write_batch(self) -> Callable[..., None]:
        write_planes = self.write_planes
        assert write_planes

        def write_batch(
            states: Array, views: Array, symmetries: Array, planes: Array, workspace: Any
        ) -> None:
            for row in range(len(states)):
                view = views[symmetries[row], side(states[row].to_move)]
                write_planes(states[row], view, planes[row], *workspace)

        # Compiled code is cached and linked by name.
        write_batch.__qualname__ = re.sub(
            r"\W", "_", f"{self.game.name}_{self.name}_{source_digest(write_planes)}"
        )
        return compiled(write_batch)
