"""The newest model's second look at old states, for reanalyse and path consistency."""

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.search import Search
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.selfplay import evaluator_of, search_of

TREES = 256


class Analyst:
    def __init__(self, model: Model, settings: Settings, simulations: int, rng: np.random.Generator) -> None:
        self._model, self._settings, self._simulations, self._rng = model, settings, simulations, rng
        self._searches: dict[int, Search] = {}

    def _search(self, size: int) -> Search:
        if size not in self._searches:
            evaluator = evaluator_of(self._model, self._settings)
            self._searches[size] = search_of(
                evaluator, self._settings, size, self._rng, self._simulations, TREES
            )
        return self._searches[size]

    def values(self, size: int, situations: Array) -> Array:
        """The network's own."""
        return self._search(size).evaluator(situations).value.copy()

    def policies(self, size: int, situations: Array) -> Array:
        """Those of a new search."""
        parts = np.split(situations, range(TREES, len(situations), TREES))
        return np.concatenate([self._search(size).run(part, self._simulations).policies for part in parts])
