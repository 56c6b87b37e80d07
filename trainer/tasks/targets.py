"""Returns in a task, where each move may earn a reward."""

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.data.targets import path_mean, regret

LARGEST_ERROR = 2
"""As on a board, so that regret lies in [0, 4] here too."""


def n_step_returns(rewards: Array, taken: Array, later_values: Array, discount: float) -> Array:
    """[states]: the first `taken` of each row of `rewards` [states, n], and then the value after those."""
    ahead = np.arange(rewards.shape[1])
    earned = (rewards * discount**ahead * (ahead < taken[:, None])).sum(1)
    return np.asarray(earned + discount**taken * later_values)


def _squashed(values: Array) -> Array:
    return np.asarray(np.sign(values) * (np.sqrt(np.abs(values) + 1) - 1))


def task_regret(values: Array, returns: Array) -> Array:
    """RGSC's Eq. 2 with n-step returns for z, and with both squashed. All are [moves]."""
    values = _squashed(values)
    return regret(values, np.clip(_squashed(returns), values - LARGEST_ERROR, values + LARGEST_ERROR))


def value_prefixes(rewards: Array, horizon: int) -> Array:
    """[states, steps]: the sums of `rewards` so far, begun afresh after every `horizon` steps."""
    parts = np.split(rewards, range(horizon, rewards.shape[1], horizon), axis=1)
    return np.concatenate([part.cumsum(1) for part in parts], 1)


def reward_aware_target(
    values: Array, rewards: Array, on_path: Array, decay: float, discount: float
) -> Array:
    """Path consistency (GW-PCZero's supplement, Algorithm 3), with the discount that values have here.

    All are [states, span + 1], from each state on. A reward is for the move out of its column's state.
    """
    offsets = np.arange(values.shape[1])
    earned = rewards * discount**offsets
    earned_before = earned.cumsum(1) - earned
    return path_mean(earned_before + discount**offsets * values, offsets, on_path, decay)
