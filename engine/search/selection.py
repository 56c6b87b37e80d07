"""Which way a simulation goes from a node: PUCT, and plain UCT's UCB1. NONE means the untried move."""

import numpy as np

from fupan.engine.compiler import Array, inner
from fupan.engine.search.tree import NONE, Node, mean_value

SCORE_SCALE = 10
"""The gain in points that earns half of the score's weight."""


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
def select_puct(nodes: Array, node: Node, score_weight: float) -> int:
    """PUCT (MiniZero, Eq. 1). An untried move is worth the mean of the tried ones and one loss (Eq. 6)."""
    visits = node.visits + node.pending - 1  # The first visit evaluated the node itself.
    exploration = (1.25 + np.log((visits + 19653) / 19652)) * np.sqrt(visits)
    best, best_score, tried, value_sum = NONE, -np.inf, 0, 0.0
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        value = action_value(child) + score_bonus(node, child, score_weight)
        score = value + exploration * child.prior / (1 + child.visits + child.pending)
        if score > best_score:
            best, best_score = index, score
        tried += 1
        value_sum += value
        index = child.sibling
    untried_score = (value_sum - 1) / (tried + 1) + exploration * node.untried_prior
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
