"""The search for many games: each position afresh, and all of them in one batch."""

from functools import cached_property, partial

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.play.swap import without_swap
from fupan.engine.search import Candidate, Evaluator, Search, SearchSettings, node_bytes, search_with

MAX_GAMES = 64
FOREST_BYTES = 256 << 20


class LockstepSearch:
    """Its trees take no memory until it is first used."""

    def __init__(
        self,
        rules: Rules,
        evaluator: Evaluator,
        settings: SearchSettings,
        rng: np.random.Generator,
        simulations: int,
    ) -> None:
        tree_bytes = simulations * node_bytes(rules, evaluator)
        self.capacity = max(1, min(FOREST_BYTES // tree_bytes, MAX_GAMES))
        """The most positions that it takes at once."""
        self._simulations = simulations
        self._allocate = partial(search_with, rules, evaluator, settings, rng)

    @cached_property
    def _search(self) -> Search:
        return self._allocate(simulations=self._simulations, trees=self.capacity)

    def best_moves(self, positions: list[Position]) -> list[Candidate]:
        decisions = self._search.run(without_swap(stack(positions)), self._simulations)
        return [self._search.candidate(tree, move) for tree, move in enumerate(decisions.moves.tolist())]
