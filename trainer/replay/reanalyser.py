"""The newest model's second look at old states, for reanalyse and path consistency."""

from collections.abc import Callable
from functools import cache

import numpy as np

from fupan.engine.search import Search
from fupan.engine.system.arrays import Array

TREES = 256


class Reanalyser:
    """It opens the model only when it is first asked, since most runs never ask."""

    def __init__(self, new_search: Callable[[int], Search], simulations: int) -> None:
        """`new_search` takes a size of board, and has room for TREES searches of `simulations`."""
        self._search = cache(new_search)
        self._simulations = simulations

    def values(self, size: int, observations: Array) -> Array:
        """The network's own."""
        return self._search(size).evaluator(observations).value.copy()

    def policies(self, size: int, observations: Array) -> Array:
        """Those of a new search."""
        parts = np.split(observations, range(TREES, len(observations), TREES))
        return np.concatenate([self._search(size).run(part, self._simulations).policies for part in parts])
