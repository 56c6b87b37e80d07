"""The moves that an analysis is told to keep away from, or to keep to."""

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position
from fupan.engine.search import Bars
from fupan.engine.system.arrays import Array


class Restriction:
    """Each request holds for one colour, in the first `depth` moves from the position. They add up."""

    def __init__(self, position: Position) -> None:
        self._position = position
        self._bars = {colour: np.zeros(position.rules.moves, np.int64) for colour in (BLACK, WHITE)}

    def avoid(self, colour: int, moves: list[int], depth: int) -> None:
        bars = self._bars[colour]
        bars[moves] = np.maximum(bars[moves], depth)

    def allow(self, colour: int, moves: list[int], depth: int) -> None:
        others = set(range(self._position.rules.moves)) - set(moves)
        self.avoid(colour, list(others), depth)

    @property
    def bars(self) -> Bars | None:
        """None unless something is barred below the root."""
        return self._bars if any(depths.max() > 1 for depths in self._bars.values()) else None

    @property
    def allowed(self) -> Array | None:
        """The mask of [moves] for the root, or None if the whole search is free."""
        rules = self._position.rules
        barred = self._bars[self._position.to_move] > 0
        if not barred.any() and self.bars is None:
            return None
        if rules.game.extra_move != "pass":
            barred[rules.extra] = True  # The search never swaps.
        return np.asarray(self._position.legal_mask() & ~barred)

    @property
    def leaves_a_move(self) -> bool:
        allowed = self.allowed
        return allowed is None or bool(allowed.any())
