"""What the roots say once the search is done: a move to play and a policy to learn."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.search.gumbel import completed_values, sigma
from fupan.engine.search.selection import merit
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.simulation import Steering, measure_of
from fupan.engine.search.tree import NONE, ROOT, Forest, mean_value
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled


class Decisions(NamedTuple):
    moves: Array  # [trees]
    values: Array  # [trees], Q of the chosen move: RGSC's V_selected
    policies: Array  # [trees, moves], the training target
    worth: Array  # [trees], the mean Q of the root's simulations


class RootMoves(NamedTuple):
    """What the search found for each move. All but the last are [trees, moves]."""

    visits: Array
    values: Array
    merits: Array  # the values as selection sees them
    proofs: Array  # 1 for a proven win, -1 for a proven loss
    own_merit: Array  # [trees], the evaluator's value of the root, on the scale of `merits`

    @classmethod
    def read(cls, forest: Forest, trees: int, steering: Steering) -> Self:
        visits, values, merits, proofs = np.zeros((4, trees, forest.logits.shape[2]), np.float32)
        moves = cls(visits, values, merits, proofs, np.zeros(trees, np.float32))
        _read_roots(forest, steering, moves)
        return moves


@compiled
def _read_roots(forest: Forest, steering: Steering, moves: RootMoves) -> None:
    for tree in range(len(moves.visits)):
        root, measure = forest.nodes[tree, ROOT], measure_of(forest, tree, steering)
        moves.own_merit[tree] = min(1.0, max(-1.0, (root.value - measure.centre) * measure.gain))
        index = root.child
        while index != NONE:
            child = forest.nodes[tree, index]
            if child.visits > 0:
                moves.visits[tree, child.move] = child.visits
                moves.values[tree, child.move] = -mean_value(child)
                moves.merits[tree, child.move] = merit(root, child, measure)
                moves.proofs[tree, child.move] = -child.value if child.proven else 0
            index = child.sibling


def softmax(logits: Array) -> Array:
    weights = np.exp(logits - logits.max(1, keepdims=True))
    return np.asarray(weights / weights.sum(1, keepdims=True))


def _decide(roots: RootMoves, preferences: Array, policies: Array) -> Decisions:
    """Choose the preferred visited move, but a proven win before any other and a proven loss last."""
    scores = np.where(roots.visits > 0, preferences + 1e12 * roots.proofs.astype(np.float64), -np.inf)
    moves = scores.argmax(1)
    worth = (roots.visits * roots.values).sum(1) / np.maximum(roots.visits.sum(1), 1)
    return Decisions(moves, roots.values[np.arange(len(moves)), moves], policies, worth)


def decide_by_visits(roots: RootMoves, settings: SearchSettings, rng: np.random.Generator) -> Decisions:
    """AlphaZero's rule: learn the visit counts, and play by them."""
    policies = roots.visits / np.maximum(roots.visits.sum(1, keepdims=True), 1)
    if settings.temperature:
        noise = settings.temperature * rng.gumbel(size=policies.shape)
        return _decide(roots, np.log(np.maximum(roots.visits, 1)) + noise, policies)
    return _decide(roots, roots.visits + roots.merits / 4, policies)  # Values break ties.


def decide_by_gumbel(
    roots: RootMoves, settings: SearchSettings, logits: Array, noisy_logits: Array
) -> Decisions:
    """Learn softmax(logits + σ(completed Q)), and play the best of the moves that survived the halving."""
    most_visits = roots.visits.max(1, keepdims=True)
    completed = completed_values(softmax(logits), roots.visits, roots.merits, roots.own_merit[:, None])
    improvement = sigma(completed, most_visits, settings.value_scale)
    preferences = noisy_logits + improvement + 1e6 * (roots.visits - most_visits).astype(np.float64)
    return _decide(roots, preferences, softmax(logits + improvement))
