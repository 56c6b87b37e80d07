"""The root of a Gumbel search (Danihelka et al., "Policy improvement by planning with Gumbel")."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from fupan.engine.search.selection import QTransform, normalised_q
from fupan.engine.search.tree import NONE, ROOT, Forest, add_child, open_node
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner


@lru_cache(maxsize=256)
def sequential_halving(candidates: int, simulations: int) -> Array:
    """For each simulation, the visits that a move must already have to be given it."""
    phases = max(1, math.ceil(math.log2(candidates)))
    schedule: list[int] = []
    visits = 0
    while len(schedule) < simulations:
        for _ in range(max(1, simulations // (phases * candidates))):
            schedule += [visits] * candidates
            visits += 1
        candidates = max(min(2, candidates), candidates // 2)
    return np.array(schedule[:simulations], np.int32)


@inner
def sigma(value: Any, most_visits: Any, scale: float) -> Any:
    """The paper's σ, which puts a value on the scale of the logits."""
    return (50 + most_visits) * scale * value


@compiled
def add_candidates(forest: Forest, noisy_logits: Array, ranked: Array, counts: Array) -> None:
    """Give each root a child for the first `counts` [trees] of its `ranked` [trees, moves]."""
    for tree in range(len(counts)):
        open_node(forest.nodes[tree, ROOT], forest.logits[tree, ROOT])
        for move in ranked[tree, : counts[tree]]:
            forest.nodes[tree, add_child(forest, tree, ROOT, move)].gumbel = noisy_logits[tree, move]


@inner
def select_candidate(nodes: Array, schedule: Array, scale: float, transform: QTransform) -> int:
    """Of the candidates that are due a simulation, the one with the highest g + logit + σ(Q)."""
    root = nodes[ROOT]
    candidates = root.child  # They are the nodes right after the root, and the last one heads its list.
    most_visits = 0
    for index in range(1, candidates + 1):
        most_visits = max(most_visits, nodes[index].visits)
    due = schedule[root.visits + root.pending - 1]
    best = NONE
    best_score = -np.inf
    for index in range(1, candidates + 1):
        child = nodes[index]
        if child.visits + child.pending == due:
            value = normalised_q(root, child, transform) if due else 0.0
            score = child.gumbel + sigma(value, most_visits, scale)
            if score > best_score:
                best = index
                best_score = score
    return best


def completed_values(priors: Array, visits: Array, values: Array, root_value: Array) -> Array:
    """Q where a move was visited, and elsewhere the paper's mix of the root's value and the visited Qs.

    `root_value` is [trees, 1], and the others are [trees, moves].
    """
    weights = np.where(visits > 0, np.maximum(priors, 1e-30), 0)
    total = visits.sum(1, keepdims=True)
    visited = (weights * values).sum(1, keepdims=True) / np.maximum(weights.sum(1, keepdims=True), 1e-30)
    return np.where(visits > 0, values, (root_value + total * visited) / (1 + total))
