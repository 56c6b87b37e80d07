"""Choosing the move whose value is surest to be high, rather than the most visited one."""

import numpy as np

from fupan.engine.search.selection import normalised_q
from fupan.engine.search.simulation import Parameters, q_transform
from fupan.engine.search.tree import NONE, ROOT, Forest, Node
from fupan.engine.system.compiler import compiled, inner

LEAST_SHARE = 0.15
"""A move with less than this share of the most visited one's visits is too little known to be chosen."""


@inner
def standard_error(child: Node) -> float:
    """Of the move's Q. The variance has 1 / visits² added, since a few values may agree by chance."""
    if child.proven:
        return 0.0
    mean = child.value_sum / child.visits
    variance = max(child.square_sum / child.visits - mean**2, 0.0)
    return float(np.sqrt((variance + 1 / child.visits**2) / child.visits))


@inner
def _is_undecided(child: Node) -> bool:
    return bool(child.visits > 0 and not (child.proven and child.value != 0))


@compiled
def surest_child(forest: Forest, tree: int, parameters: Parameters, confidence: float) -> int:
    """The root's child with the highest Q less `confidence` standard errors. NONE if a proof decides."""
    nodes = forest.nodes[tree]
    root = nodes[ROOT]
    most_visits = 0
    index: int = root.child
    while index != NONE:
        child = nodes[index]
        if child.proven and child.value > 0:
            return NONE
        if _is_undecided(child):
            most_visits = max(most_visits, child.visits)
        index = child.sibling
    transform = q_transform(forest, tree, parameters)
    best = NONE
    best_bound = -np.inf
    index = root.child
    while index != NONE:
        child = nodes[index]
        if _is_undecided(child) and child.visits >= LEAST_SHARE * most_visits:
            bound = normalised_q(root, child, transform) - confidence * transform.gain * standard_error(child)
            if bound > best_bound:
                best = index
                best_bound = bound
        index = child.sibling
    return best
