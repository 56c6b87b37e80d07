"""What the roots say once the search is done: a move to play and a policy to learn."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.compiler import Array, compiled
from fupan.engine.search.gumbel import completed_values, sigma
from fupan.engine.search.selection import score_bonus
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.tree import NONE, ROOT, Forest, mean_value


class Decisions(NamedTuple):
    moves: Array  # [trees]
    values: Array  # [trees], Q of the chosen move: RGSC's V_selected
    policies: Array  # [trees, moves], the training target


class RootMoves(NamedTuple):
    """What the search found for each move. All are [trees, moves]."""

    visits: Array
    values: Array
    bonuses: Array  # for the score
    proofs: Array  # 1 for a proven win, -1 for a proven loss

    @classmethod
    def read(cls, forest: Forest, trees: int, score_weight: float) -> Self:
        moves = cls(*np.zeros((len(cls._fields), trees, forest.logits.shape[2]), np.float32))
        _read_roots(forest, score_weight, moves)
        return moves


@compiled
def _read_roots(forest: Forest, score_weight: float, moves: RootMoves) -> None:
    for tree in range(len(moves.visits)):
        index = forest.nodes[tree, ROOT].child
        while index != NONE:
            child = forest.nodes[tree, index]
            if child.visits > 0:
                moves.visits[tree, child.move] = child.visits
                moves.values[tree, child.move] = -mean_value(child)
                moves.bonuses[tree, child.move] = score_bonus(forest.nodes[tree, ROOT], child, score_weight)
                moves.proofs[tree, child.move] = -child.value if child.proven else 0
            index = child.sibling


def softmax(logits: Array) -> Array:
    weights = np.exp(logits - logits.max(1, keepdims=True))
    return np.asarray(weights / weights.sum(1, keepdims=True))


def _decide(roots: RootMoves, preferences: Array, policies: Array) -> Decisions:
    """Choose the preferred visited move, but a proven win before any other and a proven loss last."""
    scores = np.where(roots.visits > 0, preferences + 1e12 * roots.proofs.astype(np.float64), -np.inf)
    moves = scores.argmax(1)
    return Decisions(moves, roots.values[np.arange(len(moves)), moves], policies)


def decide_by_visits(roots: RootMoves, settings: SearchSettings, rng: np.random.Generator) -> Decisions:
    """AlphaZero's rule: learn the visit counts, and play by them."""
    policies = roots.visits / np.maximum(roots.visits.sum(1, keepdims=True), 1)
    if settings.temperature:
        noise = settings.temperature * rng.gumbel(size=policies.shape)
        return _decide(roots, np.log(np.maximum(roots.visits, 1)) + noise, policies)
    return _decide(roots, roots.visits + (roots.values + roots.bonuses) / 4, policies)  # Values break ties.


def decide_by_gumbel(
    roots: RootMoves, settings: SearchSettings, logits: Array, noisy_logits: Array, root_values: Array
) -> Decisions:
    """Learn softmax(logits + σ(completed Q)), and play the best of the moves that survived the halving."""
    most_visits = roots.visits.max(1, keepdims=True)
    completed = completed_values(
        softmax(logits), roots.visits, roots.values + roots.bonuses, root_values[:, None]
    )
    improvement = sigma(completed, most_visits, settings.value_scale)
    preferences = noisy_logits + improvement + 1e6 * (roots.visits - most_visits).astype(np.float64)
    return _decide(roots, preferences, softmax(logits + improvement))
