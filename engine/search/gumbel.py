"""The root of a Gumbel search (Danihelka et al., "Policy improvement by planning with Gumbel")."""

import math
from functools import lru_cache
from typing import Any

import numpy as np

from fupan.engine.compiler import Array, compiled, inner
from fupan.engine.search.selection import action_value
from fupan.engine.search.tree import NONE, ROOT, Forest, add_child, open_node


def sequential_halving(candidates: int, simulations: int) -> list[int]:
    """For each simulation, the visits that a move must already have to be given it."""
    phases = max(1, math.ceil(math.log2(candidates)))
    schedule: list[int] = []
    visits = 0
    while len(schedule) < simulations:
        for _ in range(max(1, simulations // (phases * candidates))):
            schedule += [visits] * candidates
            visits += 1
        candidates = max(min(2, candidates), candidates // 2)
    return schedule[:simulations]


@lru_cache(maxsize=8)
def schedules(candidates: int, simulations: int) -> Array:
    """[m - 1, simulation]: the schedule for each number m of candidates that a root may have."""
    return np.array([sequential_halving(m, simulations) for m in range(1, candidates + 1)], np.int32)


@inner
def sigma(value: Any, most_visits: Any, scale: float) -> Any:
    """The paper's σ, which puts a value on the scale of the logits."""
    return (50 + most_visits) * scale * value


@compiled
def add_candidates(forest: Forest, candidates: Array, noisy_logits: Array) -> None:
    """Give each searching root a child for each of its [trees, m] `candidates` that is not ruled out."""
    for tree in range(len(candidates)):
        if forest.budgets[tree] > 0:
            open_node(forest.nodes[tree, ROOT], forest.logits[tree, ROOT])
            for move in candidates[tree]:
                if noisy_logits[tree, move] > -np.inf:
                    child = add_child(forest, tree, ROOT, move)
                    forest.nodes[tree, child].gumbel = noisy_logits[tree, move]


@inner
def select_candidate(nodes: Array, schedule: Array, scale: float) -> int:
    """Of the candidates that are due a simulation, the one with the highest g + logit + σ(Q)."""
    root = nodes[ROOT]
    candidates = root.child  # They are the nodes right after the root, and the last one heads its list.
    most_visits = 0
    for index in range(1, candidates + 1):
        most_visits = max(most_visits, nodes[index].visits)
    due = schedule[candidates - 1, root.visits + root.pending - 1]
    best, best_score = NONE, -np.inf
    for index in range(1, candidates + 1):
        child = nodes[index]
        if child.visits + child.pending == due:
            score = child.gumbel + (sigma(action_value(child), most_visits, scale) if due else 0.0)
            if score > best_score:
                best, best_score = index, score
    return best


def completed_values(priors: Array, visits: Array, values: Array, root_value: Array) -> Array:
    """Q where a move was visited, and elsewhere the paper's mix of the root's value and the visited Qs.

    `root_value` is [trees, 1], and the others are [trees, moves].
    """
    weights = np.where(visits > 0, np.maximum(priors, 1e-30), 0)
    total = visits.sum(1, keepdims=True)
    visited = (weights * values).sum(1, keepdims=True) / np.maximum(weights.sum(1, keepdims=True), 1e-30)
    return np.where(visits > 0, values, (root_value + total * visited) / (1 + total))
