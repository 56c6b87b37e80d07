"""The one search: any number of trees, advanced together, one call of the evaluator a step."""

from collections.abc import Iterator, Sequence

import numpy as np

from fupan.engine.search import gumbel
from fupan.engine.search.barring import Bars, bar_moves
from fupan.engine.search.confidence import surest_child
from fupan.engine.search.decisions import decide_by_gumbel, decide_by_visits
from fupan.engine.search.evaluation import Evaluation, Evaluator
from fupan.engine.search.results import (
    Candidate,
    Decisions,
    RootMoves,
    TreeStates,
    ranked_children,
    read_candidate,
)
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.simulation import LOWEST_LOGIT, Leaves, Parameters, expand_leaves, gather_leaves
from fupan.engine.search.tree import (
    EVALUATED,
    FRESH,
    NONE,
    OPENED,
    ROOT,
    Forest,
    Space,
    child_by_move,
    clear_trees,
    keep_subtree,
    line_to,
    mean_value,
    other_side,
    priors_at,
)
from fupan.engine.system.arrays import Array, softmax

LONGEST_LINE = 20


class Search:
    """Room for `trees` searches of `simulations` each, on one game and size."""

    follows_rules = True
    """Whether the nodes below a root are real states."""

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
        self.evaluator = evaluator
        self.settings = settings
        self.rng = rng
        self.forest = Forest.allocate(space, trees, capacity=simulations + settings.candidates + 2)
        """The trees' arrays, whose layout is the search's own business."""
        self.bars: Bars | None = None
        """They hold for the nodes that are evaluated while they are set."""
        self._leaves = Leaves.allocate(space, trees * settings.leaves_per_tree)
        self._parameters = Parameters.of(settings, trees, simulations)
        self._searching = 0  # how many of the trees are in use
        self._allowed: Array | None = None
        self._logits = np.empty(0)  # the evaluator's, at the roots
        self._noisy_logits = np.empty(0)
        self._raw_values: Array = np.empty(0)  # A proof would overwrite those in the trees.

    def run(self, states: Array, simulations: int | Array, allowed: Array | None = None) -> Decisions:
        """Search each of `states` from scratch. `simulations` and `allowed` are for all, or for each."""
        self.start(states, allowed)
        self.grow(simulations)
        return self.decide()

    def start(self, states: Array, allowed: Array | None = None) -> None:
        """Clear the trees, and root the first of them at `states`, with only the `allowed` [moves] there."""
        self._searching = len(states)
        self._allowed = allowed
        # Copying bytes is far faster than copying records.
        self.forest.roots[: len(states)].view(np.uint8)[:] = np.ascontiguousarray(states).view(np.uint8)
        clear_trees(self.forest)

    def advance(self, moves: Sequence[int], movers: Sequence[int], state: Array) -> bool:
        """Move the first tree's root down by `moves` to `state`, if the tree has got that far.

        Returns whether it has. What was found below the new root is kept.
        """
        if self._allowed is not None or not self.follows_rules:
            return False
        nodes = self.forest.nodes[0]
        index = ROOT
        for move, mover in zip(moves, movers, strict=True):
            index = child_by_move(nodes, index, move)
            if index == NONE or nodes["mover"][index] != mover:
                return False
        if (
            nodes["status"][index] not in (EVALUATED, OPENED)
            or nodes["to_move"][index] != state["to_move"][0]
        ):
            return False
        if index != ROOT:
            keep_subtree(self.forest, 0, index)
        self.forest.roots[:1] = state
        return True

    def steps(self, simulations: int | Array) -> Iterator[None]:
        """Grow the trees, pausing after each batch. PUCT and UCT may be stopped early, and continued."""
        self.forest.budgets[:] = 0
        self.forest.budgets[: self._searching] = simulations
        if self.forest.nodes["status"][0, ROOT] == FRESH:
            self._step()
            self._prepare_roots()
        while self._step():
            yield

    def grow(self, simulations: int | Array) -> None:
        """All the steps at once."""
        for _ in self.steps(simulations):
            pass

    def settle(self) -> None:
        """Wait for the simulations that are under way. Only a search with threads leaves any."""

    def decide(self) -> Decisions:
        roots = self.root_moves()
        if self.settings.algorithm == "gumbel":
            return decide_by_gumbel(roots, self.settings, self._logits, self._noisy_logits)
        decisions = decide_by_visits(roots, self.settings, self.rng)
        for tree in range(self._searching):
            if (child := self._surest_child(tree)) != NONE:
                decisions.moves[tree] = self.forest.nodes["move"][tree, child]
                decisions.values[tree] = roots.values[tree, decisions.moves[tree]]
        return decisions

    def root_moves(self) -> RootMoves:
        return RootMoves.read(self.forest, self._searching, self._parameters)

    def priors(self) -> Array:
        """[trees, moves]: the evaluator's own policy at the roots."""
        return softmax(self._logits * self.settings.policy_temperature)

    def raw_values(self) -> Array:
        """[trees]: the evaluator's own values at the roots, for the side to move."""
        return self._raw_values

    def visits(self, tree: int = 0) -> int:
        return int(self.forest.nodes["visits"][tree, ROOT])

    def is_finished(self, tree: int = 0) -> bool:
        """Whether more simulations would add nothing, since the result is proven or the tree is full."""
        nodes = self.forest.nodes[tree]
        return bool(nodes["proven"][ROOT] or self.forest.sizes[tree] == len(nodes))

    def candidates(self, tree: int = 0, most: int | None = None) -> list[Candidate]:
        """The moves searched so far, best first."""
        nodes = self.forest.nodes[tree]
        ranked = ranked_children(nodes, ROOT)
        if (surest := self._surest_child(tree)) != NONE:
            ranked.remove(surest)
            ranked.insert(0, surest)
        priors = self._root_priors(tree)
        return [read_candidate(nodes, child, priors, LONGEST_LINE) for child in ranked[:most]]

    def candidate(self, tree: int, move: int) -> Candidate:
        """One of the searched moves, without the play after it."""
        nodes = self.forest.nodes[tree]
        return read_candidate(
            nodes, child_by_move(nodes, ROOT, move), self._root_priors(tree), longest_line=1
        )

    def root_estimate(self, tree: int = 0) -> tuple[float, float]:
        """The value and the score that the simulations give the root, for its side to move."""
        root = self.forest.nodes.view(np.recarray)[tree, ROOT]
        return other_side(root, mean_value(root)), float(other_side(root, root.score_sum / root.visits))

    def visits_along(self, line: Sequence[int], tree: int = 0) -> list[int]:
        """For each move of a line. They are 0 where it has left the tree."""
        nodes = self.forest.nodes[tree]
        visits = [0] * len(line)
        node = ROOT
        for index, move in enumerate(line):
            node = child_by_move(nodes, node, move)
            if node == NONE:
                break
            visits[index] = int(nodes["visits"][node])
        return visits

    def tree_states(self) -> TreeStates:
        """The real states in all the trees, for search control. It is good until the next search."""
        nodes = self.forest.nodes if self.follows_rules else self.forest.nodes[:, :1]
        in_use = np.arange(nodes.shape[1]) < self.forest.sizes[:, None]
        evaluated = (nodes["status"] == EVALUATED) | (nodes["status"] == OPENED)
        return TreeStates(nodes["rank"], nodes["regret"], in_use & evaluated)

    def line_to(self, tree: int, node: int) -> list[int]:
        """The moves from the root to one of the `tree_states`."""
        return line_to(self.forest.nodes[tree], node)

    def _surest_child(self, tree: int) -> int:
        """NONE where the visits or a proof choose the move."""
        settings = self.settings
        if not settings.confidence or settings.temperature or settings.algorithm == "gumbel":
            return NONE
        return surest_child(self.forest, tree, self._parameters, float(settings.confidence))

    def _root_priors(self, tree: int) -> Array:
        """[moves], as they were before the policy's temperature."""
        priors = priors_at(self.forest, tree, ROOT) ** self.settings.policy_temperature
        return np.asarray(priors / priors.sum())

    def _step(self) -> bool:
        """Evaluate one batch of leaves. Returns whether there were any."""
        count = gather_leaves(self.forest, self._parameters, self._leaves)
        if count:
            self._expand(self._leaves, self._evaluate(count))
        return count > 0

    def _expand(self, leaves: Leaves, evaluation: Evaluation) -> None:
        if self.bars is not None:
            bar_moves(self.forest, leaves, len(evaluation.value), self.bars)
        expand_leaves(self.forest, self._parameters, leaves, evaluation)

    def _evaluate(self, count: int) -> Evaluation:
        return self.evaluator(self._leaves.states[:count])

    def _prepare_roots(self) -> None:
        """Restrict the moves at freshly evaluated roots, and add the noise."""
        roots = self.forest.nodes[: self._searching, ROOT]
        self._raw_values = np.where(roots["mover"] == roots["to_move"], roots["value"], -roots["value"])
        logits = self.forest.logits[: self._searching, ROOT]
        if self._allowed is not None:
            logits[:] = np.where(self._allowed, np.maximum(logits, LOWEST_LOGIT), -np.inf)
        self._logits = logits.copy()
        if self.settings.dirichlet_weight:
            logits[:] = with_dirichlet_noise(logits, self.settings.dirichlet_weight, self.rng)
        if self.settings.algorithm == "gumbel":
            self._draw_candidates(logits)

    def _draw_candidates(self, logits: Array) -> None:
        """Sample each root's candidates by the Gumbel-top-k trick, and plan their halving."""
        self._noisy_logits = logits + self.settings.temperature * self.rng.gumbel(size=logits.shape)
        budgets = self.forest.budgets[: self._searching]
        counts = np.minimum(np.isfinite(logits).sum(1), np.minimum(budgets, self.settings.candidates))
        gumbel.add_candidates(self.forest, self._noisy_logits, np.argsort(-self._noisy_logits), counts)
        for tree, (count, budget) in enumerate(zip(counts.tolist(), budgets.tolist(), strict=True)):
            self._parameters.schedules[tree, :budget] = gumbel.sequential_halving(count, budget)


def with_dirichlet_noise(logits: Array, weight: float, rng: np.random.Generator) -> Array:
    """Mix the priors behind [trees, moves] `logits` with Dirichlet noise of α = 10 / legal moves."""
    legal = np.isfinite(logits)
    noise = rng.gamma(legal * 10 / legal.sum(1, keepdims=True))
    priors = (1 - weight) * softmax(logits) + weight * noise / noise.sum(1, keepdims=True)
    return np.where(legal, np.log(np.maximum(priors, 1e-30)), -np.inf)
