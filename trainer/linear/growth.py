"""A new feature, joined from two patterns: the pair that best explains the policy's errors.

The measure is that of Soemers, Piette and Browne (2019).
"""

import numpy as np

from fupan.engine.encoders.features import Feature, FeatureTable, Turn, feature_of
from fupan.engine.system.arrays import Array
from fupan.trainer.linear.experience import Batch

MOST_PATTERNS = 400
"""So many are drawn at random, and all their pairs are tried."""
FINALISTS = 30


def _correlation(both: Array, first: Array, second: Array) -> Array:
    """Of two events, from their probabilities and that of both."""
    spread = np.sqrt(np.maximum(first * (1 - first) * second * (1 - second), 1e-12))
    return np.asarray((both - first * second) / spread)


def _explained(share: Array, mean_error: Array, errors: Array) -> Array:
    """How strongly an event correlates with the errors. `mean_error` is that of their product."""
    spread = np.sqrt(np.maximum(share * (1 - share), 1e-12)) * max(errors.std(), 1e-12)
    return np.asarray(np.abs(mean_error - share * errors.mean()) / spread)


def novelties(matches: Array) -> Array:
    """From [moves, patterns] to [patterns, patterns]: 1 less a pair's larger correlation with its parts."""
    alone = matches.mean(0)
    together = matches.T @ matches / len(matches)
    with_a_part = np.abs(_correlation(together, together, alone))
    return np.where(together > 0, 1 - np.maximum(with_a_part, with_a_part.T), 0)


def best_new_feature(
    features: list[Feature], batch: Batch, errors: Array, turns: list[Turn], rng: np.random.Generator
) -> Feature | None:
    """`errors` [moves] are the policy's probabilities less the search's. None if no pair is new."""
    patterns = [pattern for feature in features for pattern in feature]
    matches = batch.features(FeatureTable.of([(pattern,) for pattern in patterns]))
    varying = rng.permutation(np.flatnonzero(matches.any(0) & ~matches.all(0)))[:MOST_PATTERNS]
    matches = matches[:, varying]
    novelty = np.triu(novelties(matches), 1)
    together = matches.T @ matches / len(matches)
    mean_errors = (matches.T * errors.astype(np.float32)) @ matches / len(matches)
    scores = novelty * _explained(together, mean_errors, errors)

    # A pair was scored in one orientation. The best are scored again in all of theirs.
    known = set(features)
    finalists: dict[Feature, float] = {}
    for first, second in zip(*np.unravel_index(np.argsort(-scores, None), scores.shape), strict=True):
        if len(finalists) == FINALISTS or scores[first, second] <= 0:
            break
        joined = feature_of(patterns[varying[first]] + patterns[varying[second]], turns)
        if joined not in known:
            finalists.setdefault(joined, novelty[first, second])
    if not finalists:
        return None
    active = batch.features(FeatureTable.of([*finalists]))
    explained = _explained(active.mean(0), errors @ active / len(errors), errors)
    return [*finalists][int(np.argmax(explained * [*finalists.values()]))]
