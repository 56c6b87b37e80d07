"""What a value should have been, by each of the papers' measures, and the regret of having missed it."""

import numpy as np

from fupan.engine.system.arrays import Array


def regret(values: Array, outcomes: Array) -> Array:
    """The mean of (V_selected − z)² from each move to the last (RGSC, Eq. 2). All are [moves]."""
    errors = (values - outcomes) ** 2
    return np.asarray(errors[::-1].cumsum()[::-1] / np.arange(len(errors), 0, -1))


def task_regret(values: Array, returns: Array) -> Array:
    """The same with n-step returns for z. Both are squashed, and an error is at most 2, as on a board."""
    values, returns = (np.sign(each) * (np.sqrt(np.abs(each) + 1) - 1) for each in (values, returns))
    return regret(values, np.clip(returns, values - 2, values + 2))


def td_returns(values: Array, outcomes: Array, weight: float) -> Array:
    """TD(λ) targets: a move's V_selected mixed with, at `weight`, the next one's target. All are [moves]."""
    returns, later = np.empty(len(values)), outcomes[-1]
    for step in reversed(range(len(values))):
        returns[step] = (1 - weight) * values[step] + weight * later
        later = -returns[step]
    return returns


def n_step_returns(rewards: Array, taken: Array, later_values: Array, discount: float) -> Array:
    """[states]: the first `taken` of each row of `rewards` [states, n], and then the value after those."""
    ahead = np.arange(rewards.shape[1])
    return np.asarray(
        (rewards * discount**ahead * (ahead < taken[:, None])).sum(1) + discount**taken * later_values
    )


def discounted_sums(rewards: Array, discount: float) -> Array:
    """[moves]: each reward with all those after it."""
    sums = np.zeros(len(rewards) + 1)
    for step in reversed(range(len(rewards))):
        sums[step] = rewards[step] + discount * sums[step + 1]
    return sums[:-1]


def _path_mean(estimates: Array, offsets: Array, on_path: Array, decay: float) -> Array:
    weights = (1 - decay * np.abs(offsets)) * on_path  # GW-PCZero's supplement, Eq. 25
    return np.asarray((weights * estimates).sum(1) / weights.sum(1))


def window_target(values: Array, on_path: Array, decay: float) -> Array:
    """Path consistency on a board (GW-PCZero's supplement, Eq. 24).

    `values` [states, 2 · span + 1] are those around each state, each for its own side to move.
    """
    offsets = np.arange(values.shape[1]) - values.shape[1] // 2
    return _path_mean(values * (-1.0) ** offsets, offsets, on_path, decay)


def reward_aware_target(
    values: Array, rewards: Array, on_path: Array, decay: float, discount: float
) -> Array:
    """Path consistency in a task (the same, Algorithm 3), with the discount that values have here.

    All are [states, span + 1], from each state on. A reward is for the move out of its column's state.
    """
    offsets = np.arange(values.shape[1])
    earned = rewards * discount**offsets
    return _path_mean(earned.cumsum(1) - earned + discount**offsets * values, offsets, on_path, decay)
