"""What a value should have been, by each of the papers' measures, and the regret of having missed it."""

import numpy as np

from fupan.engine.system.arrays import Array


def regret(values: Array, outcomes: Array) -> Array:
    """The mean of (V_selected − z)² from each move to the last (RGSC, Eq. 2). All are [moves]."""
    errors = (values - outcomes) ** 2
    sums_to_the_end = errors[::-1].cumsum()[::-1]
    return np.asarray(sums_to_the_end / np.arange(len(errors), 0, -1))


def td_returns(values: Array, movers: Array, winner: float, weight: float) -> Array:
    """TD(λ) targets: a move's V_selected mixed with, at `weight`, the next one's target.

    The arrays are [moves], and values are for their movers. `winner` is a colour, or 0 for a draw.
    """
    for_black = values * movers
    returns = np.empty(len(values))
    later = np.float64(winner)
    for step in reversed(range(len(values))):
        returns[step] = (1 - weight) * for_black[step] + weight * later
        later = returns[step]
    return np.asarray(returns * movers)


def discounted_sums(rewards: Array, discount: float) -> Array:
    """[moves]: each reward with all those after it."""
    sums = np.zeros(len(rewards) + 1)
    for step in reversed(range(len(rewards))):
        sums[step] = rewards[step] + discount * sums[step + 1]
    return sums[:-1]


def path_mean(estimates: Array, offsets: Array, on_path: Array, decay: float) -> Array:
    """Of [states, offsets], with the nearer ones counting for more (GW-PCZero's supplement, Eq. 25)."""
    weights = (1 - decay * np.abs(offsets)) * on_path
    return np.asarray((weights * estimates).sum(1) / weights.sum(1))


def window_target(values: Array, to_move: Array, on_path: Array, decay: float) -> Array:
    """Path consistency on a board (the same, Eq. 24).

    All are [states, 2 · span + 1], around each state. A value is for its own side `to_move`.
    """
    span = values.shape[1] // 2
    same_side = to_move == to_move[:, span, None]
    return path_mean(np.where(same_side, values, -values), np.arange(-span, span + 1), on_path, decay)
