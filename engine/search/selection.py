"""Which way a simulation goes from a node: PUCT, and plain UCT's UCB1. NONE means the untried move."""

from typing import NamedTuple

import numpy as np

from fupan.engine.search.tree import NONE, Node, mean_value, other_side
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

C_INIT = 1.25
C_BASE = 19652
"""AlphaZero's two constants of exploration."""
C_BIASED = 2.5
SCORE_SCALE = 10
"""The gain in points that earns half of the score's weight."""
LAST_RESORT = 1e6
"""What puts a move behind all others, whatever its prior."""


class QTransform(NamedTuple):
    """How one tree's Qs are brought into [-1, 1]: less `centre`, times `gain`, plus a bonus for the score."""

    centre: float
    gain: float
    score_weight: float


@inner
def min_max_transform(lowest_q: float, highest_q: float, least_span: float) -> QTransform:
    """MuZero's, for values of any size. A tree that has no Q yet is left as it is."""
    if lowest_q > highest_q:
        return QTransform(0.0, 1.0, 0.0)
    return QTransform((lowest_q + highest_q) / 2, 2 / max(highest_q - lowest_q, least_span), 0.0)


@inner
def action_value(child: Node) -> float:
    """Q of the move into `child`, with each pending simulation counted as a loss."""
    if child.proven:
        return mean_value(child)
    return float((child.value_sum - child.pending) / (child.visits + child.pending))


@inner
def score_bonus(node: Node, child: Node, weight: float) -> float:
    """Up to ±`weight`, for a score above or below the average at `node`."""
    if weight == 0 or child.visits == 0:
        return 0.0
    average = node.score_sum / node.visits * node.mover * child.mover
    gain = child.score_sum / child.visits - average
    return float(weight * gain / (abs(gain) + SCORE_SCALE))


@inner
def normalised_q(node: Node, child: Node, transform: QTransform) -> float:
    """The move's Q as selection sees it."""
    scaled = (action_value(child) - transform.centre) * transform.gain
    return scaled + score_bonus(node, child, transform.score_weight)


@inner
def unvisited_value(q_sum: float, tried: int, single_player: bool) -> float:
    """MiniZero, Eq. 6 and 7: the mean Q of the tried moves, with one loss added in a game of two."""
    if single_player:
        return q_sum / tried if tried else 1.0
    return (q_sum - 1) / (tried + 1)


@inner
def select_puct(nodes: Array, node: Node, transform: QTransform, single_player: bool, solver: bool) -> int:
    """PUCT (MiniZero, Eq. 1).

    With the solver, a proven loss comes last. An untried move would otherwise look no better than the losses
    around it, and a small prior would keep the only escape hidden.
    """
    visits = node.visits + node.pending - 1  # The first visit evaluated the node itself.
    exploration = (C_INIT + np.log((visits + C_BASE + 1) / C_BASE)) * np.sqrt(visits)
    best = NONE
    best_score = -np.inf
    tried = 0
    q_sum = 0.0
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        q = normalised_q(node, child, transform)
        score = q + exploration * child.prior / (1 + child.visits + child.pending)
        if solver and child.proven and child.value < 0:
            score -= LAST_RESORT
        if score > best_score:
            best = index
            best_score = score
        tried += 1
        q_sum += q
        index = child.sibling
    untried_score = unvisited_value(q_sum, tried, single_player) + exploration * node.untried_prior
    return NONE if node.untried != NONE and untried_score > best_score else best


@inner
def select_biased(nodes: Array, node: Node) -> int:
    """Soemers et al., Eq. 5. An untried move is taken to be worth what the node is."""
    exploration = C_BIASED * np.sqrt(node.visits + node.pending - 1)
    best = NONE
    best_score = -np.inf
    if node.untried != NONE:
        best_score = other_side(node, mean_value(node)) + exploration * node.untried_prior
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        score = action_value(child) + exploration * child.prior / (1 + child.visits + child.pending)
        if score > best_score:
            best = index
            best_score = score
        index = child.sibling
    return best


@inner
def select_ucb1(nodes: Array, node: Node) -> int:
    """Every move once, and then the highest Q + sqrt(2 ln N / n)."""
    if node.untried != NONE:
        return NONE
    exploration = 2 * np.log(node.visits + node.pending)
    best = NONE
    best_score = -np.inf
    index: int = node.child
    while index != NONE:
        child = nodes[index]
        score = action_value(child) + np.sqrt(exploration / (child.visits + child.pending))
        if score > best_score:
            best = index
            best_score = score
        index = child.sibling
    return best
