"""Which way a simulation goes from a node: PUCT, and plain UCT's UCB1. NONE means the untried move."""

from typing import NamedTuple

import numpy as np

from fupan.engine.search.tree import NONE, Node, mean_value
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SCORE_SCALE = 10
"""The gain in points that earns half of the score's weight."""
LAST_RESORT = 1e6
"""What puts a move behind all others, whatever its prior."""


class Yardstick(NamedTuple):
    """How one tree's moves are measured against each other."""

    centre: float
    gain: float
    """With `centre`, it brings a Q into [-1, 1]."""
    score_weight: float
    alone: bool
    """Whether there is only one player."""


@inner
def yardstick(bounds: Array, least_span: float, score_weight: float, alone: bool) -> Yardstick:
    """A game's values need no scaling. A task's are scaled by the lowest and highest in the tree."""
    if not alone or bounds[0] > bounds[1]:
        return Yardstick(0.0, 1.0, score_weight, alone)
    return Yardstick((bounds[0] + bounds[1]) / 2, 2 / max(bounds[1] - bounds[0], least_span), 0.0, alone)


@inner
def action_value(child: Node) -> float:
    """Q of the move into `child`, with each pending simulation counted as a loss."""
    if child.proven:
        return -mean_value(child)
    return float(-(child.value_sum + child.pending) / (child.visits + child.pending))


@inner
def score_bonus(node: Node, child: Node, weight: float) -> float:
    """Up to ±`weight`, for a score above or below the average at `node`."""
    if weight == 0 or child.visits == 0:
        return 0.0
    gain = -child.score_sum / child.visits - node.score_sum / node.visits
    return float(weight * gain / (abs(gain) + SCORE_SCALE))


@inner
def merit(node: Node, child: Node, measure: Yardstick) -> float:
    """The move's Q as selection sees it."""
    scaled = (action_value(child) - measure.centre) * measure.gain
    return scaled + score_bonus(node, child, measure.score_weight)


@inner
def unvisited_value(value_sum: float, tried: int, alone: bool) -> float:
    """MiniZero, Eq. 6 and 7: the mean of the tried moves, with one loss added in a game."""
    if alone:
        return value_sum / tried if tried else 1.0
    return (value_sum - 1) / (tried + 1)


@inner
def select_puct(nodes: Array, node: Node, measure: Yardstick, solver: bool) -> int:
    """PUCT (MiniZero, Eq. 1).

    With the solver, a proven loss comes last. An untried move would otherwise look no better than the losses
    around it, and a small prior would keep the only escape hidden.
    """
    visits = node.visits + node.pending - 1  # The first visit evaluated the node itself.
    exploration = (1.25 + np.log((visits + 19653) / 19652)) * np.sqrt(visits)
    best, best_score, tried, value_sum = NONE, -np.inf, 0, 0.0
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        value = merit(node, child, measure)
        score = value + exploration * child.prior / (1 + child.visits + child.pending)
        if solver and child.proven and child.value > 0:
            score -= LAST_RESORT
        if score > best_score:
            best, best_score = index, score
        tried += 1
        value_sum += value
        index = child.sibling
    untried_score = unvisited_value(value_sum, tried, measure.alone) + exploration * node.untried_prior
    return NONE if node.untried != NONE and untried_score > best_score else best


@inner
def select_ucb1(nodes: Array, node: Node) -> int:
    """Every move once, and then the highest Q + sqrt(2 ln N / n)."""
    if node.untried != NONE:
        return NONE
    exploration = 2 * np.log(node.visits + node.pending)
    best, best_score = NONE, -np.inf
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        score = action_value(child) + np.sqrt(exploration / (child.visits + child.pending))
        if score > best_score:
            best, best_score = index, score
        index = child.sibling
    return best
