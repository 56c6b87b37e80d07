"""How often a state is drawn, and how much it then counts (Soemers et al., sections V and VI)."""

import numpy as np

from fupan.engine.system.arrays import Array


class Durations:
    """Weighting by episode duration, which makes a long game count for no more than a short one."""

    def __init__(self) -> None:
        self._count = self.mean = 0.0

    def weigh(self, duration: int) -> float:
        """Take a game into the moving average (Eq. 12), and return the weight of its states (Eq. 11)."""
        self._count = 0.95 * self._count + 1
        self.mean += (duration - self.mean) / self._count
        return self.mean / duration


def draw_probabilities(priorities: Array, alpha: float) -> Array:
    """P(i) ∝ p(i)^α. The floor leaves every state a chance."""
    weights = np.maximum(priorities, 1e-3, dtype=np.float64) ** alpha
    return np.asarray(weights / weights.sum())


def priority_corrections(probabilities: Array, count: int, beta: float) -> Array:
    """Eq. 14 for a batch drawn from `count` states, divided by the batch's largest."""
    ratios = (count * probabilities) ** -beta
    return np.asarray(ratios / ratios.max())
