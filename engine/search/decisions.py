"""From the roots' statistics to a move and a training target: AlphaZero's rule, and Gumbel's."""

import numpy as np

from fupan.engine.search.gumbel import completed_values, sigma
from fupan.engine.search.results import Decisions, RootMoves
from fupan.engine.search.settings import SearchSettings
from fupan.engine.system.arrays import Array, softmax

# Weights by which one criterion outranks all those below it.
PROOF_FIRST = 1e12
VISITS_FIRST = 1e6


def _decide(roots: RootMoves, preferences: Array, policies: Array) -> Decisions:
    """Choose the preferred visited move, but a proven win before any other and a proven loss last."""
    scores = preferences + PROOF_FIRST * roots.proofs.astype(np.float64)
    moves = np.where(roots.visits > 0, scores, -np.inf).argmax(1)
    root_values = (roots.visits * roots.values).sum(1) / np.maximum(roots.visits.sum(1), 1)
    return Decisions(moves, roots.values[np.arange(len(moves)), moves], policies, root_values)


def decide_by_visits(roots: RootMoves, settings: SearchSettings, rng: np.random.Generator) -> Decisions:
    """AlphaZero's rule: learn the visit counts, and play by them."""
    policies = roots.visits / np.maximum(roots.visits.sum(1, keepdims=True), 1)
    if settings.temperature:
        noise = settings.temperature * rng.gumbel(size=policies.shape)
        return _decide(roots, np.log(np.maximum(roots.visits, 1)) + noise, policies)
    return _decide(roots, roots.visits + roots.normalised_q / 4, policies)  # Values break ties.


def decide_by_gumbel(
    roots: RootMoves, settings: SearchSettings, logits: Array, noisy_logits: Array
) -> Decisions:
    """Learn softmax(logits + σ(completed Q)), and play the best of the moves that survived the halving."""
    most_visits = roots.visits.max(1, keepdims=True)
    root_values = roots.normalised_root_value[:, None]
    completed = completed_values(softmax(logits), roots.visits, roots.normalised_q, root_values)
    improvement = sigma(completed, most_visits, settings.value_scale)
    visits_behind = (roots.visits - most_visits).astype(np.float64)
    preferences = noisy_logits + improvement + VISITS_FIRST * visits_behind
    return _decide(roots, preferences, softmax(logits + improvement))
