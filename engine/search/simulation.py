"""The two compiled halves of a search step: descend to a batch of leaves, then back their values up."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import State
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.search.gumbel import select_candidate
from fupan.engine.search.selection import Yardstick, select_puct, select_ucb1, yardstick
from fupan.engine.search.tree import (
    EVALUATED,
    FRESH,
    NONE,
    OPENED,
    ROOT,
    TERMINAL,
    WAITING,
    Forest,
    Node,
    Space,
    add_child,
    mean_value,
    open_node,
)
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

PUCT, GUMBEL, UCT = range(3)


class Steering(NamedTuple):
    """What the descent needs to know of the search's settings."""

    algorithm: int
    leaves_per_tree: int
    solver: bool
    value_scale: float
    score_weight: float
    discount: float  # -1 in a game of two
    least_span: float
    schedules: Array  # [trees, simulations], from `gumbel.sequential_halving`


class Leaves(NamedTuple):
    """The batch that awaits evaluation."""

    states: Array  # [batch]
    trees: Array  # [batch]
    nodes: Array  # [batch]
    sensible: Array  # [batch, moves]

    @classmethod
    def allocate(cls, space: Space, batch: int) -> Self:
        trees, nodes = np.zeros((2, batch), np.int64)
        mask = np.zeros((batch, space.moves), np.bool_)
        return cls(np.zeros(batch, space.state), trees, nodes, mask)


@inner
def measure_of(forest: Forest, tree: int, steering: Steering) -> Yardstick:
    return yardstick(forest.bounds[tree], steering.least_span, steering.score_weight, steering.discount >= 0)


@inner
def _descend(forest: Forest, tree: int, steering: Steering, state: State) -> int:
    """Walk from the root to a node that is new, waiting or proven, playing the moves on `state`."""
    nodes, index = forest.nodes[tree], ROOT
    measure = measure_of(forest, tree, steering)
    while EVALUATED <= nodes[index].status <= OPENED and (index == ROOT or not nodes[index].proven):
        node = nodes[index]
        if node.status == EVALUATED:
            open_node(node, forest.logits[tree, index])
        if steering.algorithm == GUMBEL and index == ROOT:
            child = select_candidate(nodes, steering.schedules[tree], steering.value_scale, measure)
        elif steering.algorithm == UCT:
            child = select_ucb1(nodes, node)
        else:
            child = select_puct(nodes, node, measure, steering.solver)
        index = add_child(forest, tree, index, node.untried) if child == NONE else child
        dispatch.play(state, nodes[index].move)
    return index


@inner
def _back_up(nodes: Array, index: int, value: float, score: float, was_pending: bool) -> None:
    while index != NONE:
        node = nodes[index]
        node.visits += 1
        node.pending -= was_pending
        node.value_sum += value
        node.score_sum += score
        index, value, score = node.parent, -value, -score


@inner
def _back_up_return(nodes: Array, index: int, value: float, discount: float, bounds: Array) -> None:
    """The same for a single player, who is paid for each move."""
    while index != NONE:
        node = nodes[index]
        value = node.reward + discount * value
        node.visits += 1
        node.pending -= 1
        node.value_sum -= value
        if index != ROOT:
            bounds[0], bounds[1] = min(bounds[0], -mean_value(node)), max(bounds[1], -mean_value(node))
        index = node.parent


@inner
def _prove(nodes: Array, node: Node) -> bool:
    """A node's value is exact if one move is a proven win, or if every move's value is."""
    best, complete, index = -1.0, node.untried == NONE, node.child
    while index != NONE:
        child = nodes[index]
        if child.proven:
            best = max(best, -child.value)
        complete &= child.proven
        index = child.sibling
    if complete or best == 1:
        node.proven, node.value = True, best
    return bool(node.proven)


@inner
def _end_game(nodes: Array, leaf: Node, state: State, solver: bool) -> float:
    """Record the result at a leaf where the game is over, and return its score."""
    score: float = dispatch.score(state) * state.to_move
    leaf.status, leaf.proven, leaf.value = TERMINAL, True, np.sign(score)
    index = leaf.parent
    while solver and index != NONE and _prove(nodes, nodes[index]):
        index = nodes[index].parent
    return score


@compiled
def gather_leaves(forest: Forest, steering: Steering, leaves: Leaves) -> int:
    """Fill `leaves` and return how many there are. Simulations that need no evaluation finish here."""
    count = 0
    for tree in range(len(forest.roots)):
        nodes, first = forest.nodes[tree], count
        while forest.budgets[tree] > 0 and count - first < steering.leaves_per_tree:
            if forest.sizes[tree] == len(nodes):
                forest.budgets[tree] = 0
                break
            leaves.states[count] = forest.roots[tree]
            state = leaves.states[count]
            index = _descend(forest, tree, steering, state)
            leaf = nodes[index]
            if leaf.status == WAITING:
                break
            forest.budgets[tree] -= index != ROOT
            if leaf.status == FRESH and (index == ROOT or not state.over):
                leaf.status, leaves.trees[count], leaves.nodes[count] = WAITING, tree, index
                dispatch.mark_sensible(state, leaves.sensible[count])
                count += 1
                while index != NONE:
                    nodes[index].pending += 1
                    index = nodes[index].parent
            else:
                fresh = leaf.status == FRESH
                score = (
                    _end_game(nodes, leaf, state, steering.solver) if fresh else leaf.score_sum / leaf.visits
                )
                _back_up(nodes, index, leaf.value, score, False)
    return count


@compiled
def expand_leaves(forest: Forest, leaves: Leaves, evaluation: Evaluation, discount: float) -> None:
    for row in range(len(evaluation.value)):
        tree, index = leaves.trees[row], leaves.nodes[row]
        leaf, logits = forest.nodes[tree, index], forest.logits[tree, index]
        for move in range(len(logits)):
            # The floor also catches NaN, so that priors are uniform when the evaluator leaves no mass.
            logit = evaluation.logits[row, move] if evaluation.logits[row, move] > -1e4 else -1e4
            logits[move] = logit if leaves.sensible[row, move] else -np.inf
        leaf.status, leaf.value = EVALUATED, evaluation.value[row]
        leaf.rank, leaf.regret = evaluation.rank[row], evaluation.regret[row]
        if discount < 0:
            _back_up(forest.nodes[tree], index, leaf.value, evaluation.score[row], True)
        else:
            _back_up_return(forest.nodes[tree], index, leaf.value, discount, forest.bounds[tree])
