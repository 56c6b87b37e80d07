"""The one search: any number of trees, advanced together, one call of the evaluator a step."""

from collections.abc import Iterator

import numpy as np

from fupan.engine.search import gumbel
from fupan.engine.search.evaluation import Evaluation, Evaluator
from fupan.engine.search.results import Decisions, RootMoves, decide_by_gumbel, decide_by_visits, softmax
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.simulation import GUMBEL, PUCT, UCT, Leaves, Steering, expand_leaves, gather_leaves
from fupan.engine.search.tree import FRESH, ROOT, Forest, Space, plant
from fupan.engine.system.arrays import Array


class Search:
    """Room for `trees` searches of `simulations` each, on one game and size."""

    def __init__(
        self,
        space: Space,
        evaluator: Evaluator,
        settings: SearchSettings,
        rng: np.random.Generator,
        *,
        simulations: int,
        trees: int = 1,
    ) -> None:
        self.evaluator, self.settings, self.rng = evaluator, settings, rng
        self.forest = Forest.allocate(space, trees, capacity=simulations + settings.candidates + 2)
        self._leaves = Leaves.allocate(space, trees * settings.leaves_per_tree)
        self._steering = Steering(
            algorithm={"puct": PUCT, "gumbel": GUMBEL, "uct": UCT}[settings.algorithm],
            leaves_per_tree=settings.leaves_per_tree,
            solver=settings.solver,
            value_scale=float(settings.value_scale),
            score_weight=float(settings.score_weight),
            discount=-1.0 if settings.discount is None else float(settings.discount),
            least_span=float(settings.least_span),
            schedules=np.zeros((trees, simulations if settings.algorithm == "gumbel" else 0), np.int32),
        )
        self._searching = 0
        self._allowed: Array | None = None
        self._logits = self._noisy_logits = np.empty(0)

    def run(self, states: Array, simulations: int | Array) -> Decisions:
        """Search each of `states` from scratch, with one number of simulations or a number for each."""
        self.start(states)
        for _ in self.steps(simulations):
            pass
        return self.decide()

    def start(self, states: Array, allowed: Array | None = None) -> None:
        """Clear the trees, and root the first of them at `states`, with only the `allowed` [moves] there."""
        self._searching, self._allowed = len(states), allowed
        self.forest.roots[: len(states)].view(np.uint8)[:] = np.ascontiguousarray(states).view(np.uint8)
        self.forest.sizes[:] = 0
        plant(self.forest)

    def steps(self, simulations: int | Array) -> Iterator[None]:
        """Grow the trees, pausing after each batch. PUCT and UCT may be stopped early, and continued."""
        self.forest.budgets[:] = 0
        self.forest.budgets[: self._searching] = simulations
        if self.forest.nodes["status"][0, ROOT] == FRESH:
            self._step()
            self._prepare_roots()
        while self._step():
            yield

    def root_moves(self) -> RootMoves:
        return RootMoves.read(self.forest, self._searching, self._steering)

    def priors(self) -> Array:
        """[trees, moves]: the evaluator's own policy at the roots."""
        return softmax(self._logits)

    def decide(self) -> Decisions:
        roots = self.root_moves()
        if self.settings.algorithm != "gumbel":
            return decide_by_visits(roots, self.settings, self.rng)
        return decide_by_gumbel(roots, self.settings, self._logits, self._noisy_logits)

    def _step(self) -> bool:
        count = gather_leaves(self.forest, self._steering, self._leaves)
        if count:
            expand_leaves(self.forest, self._leaves, self._evaluate(count), self._steering.discount)
        return count > 0

    def _evaluate(self, count: int) -> Evaluation:
        return self.evaluator(self._leaves.states[:count])

    def _prepare_roots(self) -> None:
        """Add the noise to freshly evaluated roots, and draw Gumbel's candidates."""
        settings, logits = self.settings, self.forest.logits[: self._searching, ROOT]
        if self._allowed is not None:
            logits[:] = np.where(self._allowed, np.maximum(logits, -1e4), -np.inf)
        self._logits = logits.copy()
        if settings.dirichlet_weight:
            logits[:] = with_dirichlet_noise(logits, settings.dirichlet_weight, self.rng)
        if settings.algorithm == "gumbel":
            self._noisy_logits = logits + settings.temperature * self.rng.gumbel(size=logits.shape)
            budgets = self.forest.budgets[: self._searching]
            counts = np.minimum(np.isfinite(logits).sum(1), np.minimum(budgets, settings.candidates))
            gumbel.add_candidates(self.forest, self._noisy_logits, np.argsort(-self._noisy_logits), counts)
            for tree, (count, budget) in enumerate(zip(counts.tolist(), budgets.tolist(), strict=True)):
                self._steering.schedules[tree, :budget] = gumbel.sequential_halving(count, budget)


def with_dirichlet_noise(logits: Array, weight: float, rng: np.random.Generator) -> Array:
    """Mix the priors behind [trees, moves] `logits` with Dirichlet noise of α = 10 / legal moves."""
    legal = np.isfinite(logits)
    noise = rng.gamma(legal * 10 / legal.sum(1, keepdims=True))
    priors = (1 - weight) * softmax(logits) + weight * noise / noise.sum(1, keepdims=True)
    return np.where(legal, np.log(np.maximum(priors, 1e-30)), -np.inf)
