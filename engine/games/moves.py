"""How moves are numbered."""

from dataclasses import dataclass

import numpy as np

from fupan.engine.games.geometry import NOWHERE, Board, Steps
from fupan.engine.system.arrays import Array

Route = list[tuple[int, int]]
"""The row and column that a move ends on, after those that it starts from if a piece steps."""


@dataclass(frozen=True)
class MoveNumbers:
    """A move is `kind * points + point`.

    Kind 0 puts a stone on the point, and kind n brings a piece there by the nth of `steps`. After all those
    come the `actions`, and then the extra move: a pass or a swap, in a game that has either.
    """

    board: Board
    steps: Steps = ()
    actions: tuple[str, ...] = ()

    @property
    def kinds(self) -> int:
        return 1 + len(self.steps)

    @property
    def first_action(self) -> int:
        return self.kinds * self.board.points

    @property
    def extra(self) -> int:
        return self.first_action + len(self.actions)

    @property
    def count(self) -> int:
        return self.extra + 1

    def route(self, move: int) -> Route:
        kind, point = divmod(move, self.board.points)
        row, column = self.board.coordinates(point)
        if not 0 < kind < self.kinds:
            return [(row, column)]
        down, right = self.steps[kind - 1]
        return [(row - down, column - right), (row, column)]

    def sources(self) -> Array:
        """[moves that are points or steps]: where each step begins, or NOWHERE."""
        origins = self.board.destinations(tuple((-down, -right) for down, right in self.steps))
        return np.append(np.full(self.board.points, NOWHERE), origins.T)

    def along(self, route: Route) -> int | None:
        """The move that takes this route; None if no piece steps that way."""
        row, column = route[-1]
        target = self.board.point(row, column)
        if len(route) == 1:
            return target
        first_row, first_column = route[0]
        step = (row - first_row, column - first_column)
        if step not in self.steps:
            return None
        kind = self.steps.index(step) + 1
        return kind * self.board.points + target

    def exists(self, move: int) -> bool:
        """Whether the number stands for a move: not for a step from beyond the edge, nor for a hole."""
        if 0 <= move < self.first_action:
            return all(self.board.has(row, column) for row, column in self.route(move))
        return self.first_action <= move <= self.extra
