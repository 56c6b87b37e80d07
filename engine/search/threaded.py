"""One tree whose leaves are evaluated on several threads."""

from collections import deque
from collections.abc import Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from queue import SimpleQueue

import numpy as np

from fupan.engine.search.evaluation import Evaluation, Evaluator
from fupan.engine.search.results import Candidate
from fupan.engine.search.search import Search
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.simulation import Leaves, gather_leaves
from fupan.engine.search.tree import Space
from fupan.engine.system.arrays import Array


class ThreadedSearch(Search):
    """Has a thread for each of its `evaluators`, and keeps one more batch than that under way.

    Only the caller's thread touches the tree, and it takes the batches back in the order that they left. So
    there is no lock, and the result does not depend on which thread is faster.
    """

    def __init__(
        self,
        space: Space,
        evaluators: Sequence[Evaluator],
        settings: SearchSettings,
        rng: np.random.Generator,
        *,
        simulations: int,
        least_shared: int = 1,
    ) -> None:
        """Fewer simulations than `least_shared` are not worth waking a thread for."""
        super().__init__(space, evaluators[0], settings, rng, simulations=simulations)
        self._least_shared = least_shared
        self._threads = ThreadPoolExecutor(len(evaluators), "search")
        self._idle_evaluators: SimpleQueue[Evaluator] = SimpleQueue()
        for evaluator in evaluators:
            self._idle_evaluators.put(evaluator)
        self._spare = [Leaves.allocate(space, settings.leaves_per_tree) for _ in range(len(evaluators) + 1)]
        self._under_way: deque[tuple[Leaves, Future[Evaluation]]] = deque()

    def grow(self, simulations: int | Array) -> None:
        """Start so many simulations. The last of them may still be under way on return."""
        if simulations < self._least_shared or not self.visits():
            self.settle()
            super().grow(simulations)
            return
        self.forest.budgets[0] = simulations
        self._send_batch()
        # Some of the budget is left if a descent has met a leaf that is under way.
        while self._under_way and (self.forest.budgets[0] or not self._spare):
            self._take_back_batch()
            self._send_batch()

    def settle(self) -> None:
        while self._under_way:
            self._take_back_batch()

    def start(self, states: Array, allowed: Array | None = None) -> None:
        self.settle()
        super().start(states, allowed)

    def advance(self, moves: Sequence[int], movers: Sequence[int], state: Array) -> bool:
        self.settle()
        return super().advance(moves, movers, state)

    def candidates(self, tree: int = 0, most: int | None = None) -> list[Candidate]:
        self.settle()
        return super().candidates(tree, most)

    def _send_batch(self) -> None:
        count = gather_leaves(self.forest, self._parameters, self._spare[-1])
        if count:
            leaves = self._spare.pop()
            evaluation = self._threads.submit(self._evaluate_on_a_thread, leaves.states[:count])
            self._under_way.append((leaves, evaluation))

    def _take_back_batch(self) -> None:
        leaves, evaluation = self._under_way.popleft()
        self._spare.append(leaves)
        self._expand(leaves, evaluation.result())

    def _evaluate_on_a_thread(self, states: Array) -> Evaluation:
        evaluator = self._idle_evaluators.get()
        try:
            return evaluator(states)
        finally:
            self._idle_evaluators.put(evaluator)
