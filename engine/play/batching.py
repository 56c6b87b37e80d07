"""How one game's search feeds its evaluator: how many leaves at a time, and from how many threads."""

from typing import NamedTuple, Self

from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.search import Evaluator, LearnedModel

LEAVES_PER_THREAD = 64
LEAVES_ON_A_GPU = 128

# A leaf that is chosen while others await their values is partly a guess, so their number follows the tree's.
VISITS_PER_LEAF = 32
"""At this rate that costs no measurable strength."""
LEAST_VISITS_PER_LEAF = 8
"""At this rate it does, so it serves only to keep cores or a GPU from idling."""

# In multiplications.
STEP_WORK = 1e9
"""What a thread does between two looks at the clock: some hundredths of a second."""
WAKING_WORK = 6e7
"""The least that is worth waking a thread for."""

SMALL_NETWORK_BYTES = 16 << 20
"""Beside a larger one the tree and the encoder cost nothing, so its back end alone keeps the cores busy."""
MOST_LANES = 4


class Batching(NamedTuple):
    """A lane is a thread that encodes and evaluates whole batches, while the caller's works on the tree."""

    most_leaves: int = 16
    width: int = 1
    """The leaves that the machine evaluates as fast as one."""
    lanes: int = 0
    least_shared: int = 1
    """A smaller batch goes to no lane."""

    @classmethod
    def of(cls, rules: Rules, evaluator: Evaluator) -> Self:
        if not isinstance(evaluator, NetworkEvaluator) or evaluator.model.info.is_linear:
            return cls()
        if evaluator.on_gpu:
            return cls(LEAVES_ON_A_GPU, LEAVES_ON_A_GPU)
        graph = evaluator.model.graph
        threads = evaluator.threads
        leaves = min(1 + graph.positions_within(STEP_WORK, rules.points), LEAVES_PER_THREAD)
        if threads == 1 or len(graph.content) > SMALL_NETWORK_BYTES or isinstance(evaluator, LearnedModel):
            return cls(leaves * threads, threads)
        lanes = min(threads, MOST_LANES)
        least_shared = min(graph.positions_within(WAKING_WORK, rules.points), leaves)
        return cls(leaves * (threads // lanes), threads, lanes, least_shared)

    def leaves(self, visits: int) -> int:
        """For the next batch, in a tree of so many `visits`."""
        to_fill_the_machine = min(self.width - 1, visits // LEAST_VISITS_PER_LEAF)
        guesses = max(visits // VISITS_PER_LEAF, to_fill_the_machine)
        batches_under_way = 1 + self.lanes
        return min(self.most_leaves, 1 + guesses // batches_under_way)
