"""Cross-entropy exploration (Soemers et al., section VII): a policy that seeks the network's errors."""

import numpy as np

from fupan.engine.system.arrays import Array

DISCOUNT = 0.99
LOWEST_RATIO = 0.1
HIGHEST_RATIO = 2.0


def policy_gap(searched: Array, priors: Array) -> Array:
    """Eq. 13 and 15: the summed differences between two [states, moves] policies."""
    return np.asarray(np.abs(searched - priors).sum(1))


def explored_moves(
    moves: Array, searched: Array, explorer: Array, share: float, rng: np.random.Generator
) -> tuple[Array, Array]:
    """The search's `moves`, with a `share` of them drawn from `explorer` instead, and the chance of each."""
    drawn = (explorer / rng.exponential(size=explorer.shape)).argmax(1)
    moves = np.where(rng.random(len(moves)) < share, drawn, moves)
    return moves, ((1 - share) * searched + share * explorer)[np.arange(len(moves)), moves]


def corrections(searched: Array, chances: Array) -> Array:
    """For each state of a game, the clipped product of the importance ratios of the moves that led to it.

    `searched` is the search's probability of each move, and `chances` that of the mixture. All are [moves].
    """
    logs = np.log(np.maximum(searched, 1e-30)) - np.log(np.maximum(chances, 1e-30))
    return np.asarray(np.exp(np.clip(logs.cumsum() - logs, np.log(LOWEST_RATIO), np.log(HIGHEST_RATIO))))
