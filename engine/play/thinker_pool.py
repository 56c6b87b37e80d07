"""Searches on loan, for work on several positions at once."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import NamedTuple

import numpy as np

from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.thinker import Thinker

KEPT_SIZES = 3


class _Stock(NamedTuple):
    """What is kept for one size of board. An evaluator takes long to change its size, so each has its own."""

    network: NetworkEvaluator
    idle: list[Thinker]


class ThinkerPool:
    """Makes thinkers as they are needed, and keeps those for the sizes that were last asked for."""

    def __init__(self, new_network: Callable[[Rules], NetworkEvaluator], tree_memory: int | None) -> None:
        self._new_network = new_network
        self._tree_memory = tree_memory
        self._stocks: dict[int, _Stock] = {}  # by size, the last used last

    @contextmanager
    def borrow(self, rules: Rules) -> Iterator[tuple[Thinker, NetworkEvaluator]]:
        """A thinker that starts afresh, and its network."""
        network, idle = self._stock(rules)
        if not idle:
            idle.append(Thinker(rules, network, np.random.default_rng(0), tree_memory=self._tree_memory))
        thinker = idle.pop()
        thinker.forget()
        yield thinker, network
        idle.append(thinker)

    def clear(self) -> None:
        """Let go of the trees and of the networks' caches."""
        self._stocks.clear()

    def _stock(self, rules: Rules) -> _Stock:
        stock = self._stocks.pop(rules.size, None) or _Stock(self._new_network(rules), [])
        self._stocks[rules.size] = stock
        if len(self._stocks) > KEPT_SIZES:
            del self._stocks[next(iter(self._stocks))]
        return stock
