"""95% intervals for means over seeds, episodes or games, which are few and of unknown spread."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from fupan.engine.system.arrays import Array

LEAST_VARIANCE = 1e-12
"""Keeps Welch's degrees of freedom defined where all samples are equal."""


def _student_margin(standard_error: Array | float, degrees_of_freedom: float) -> Array:
    return np.asarray(stats.t.ppf(0.975, degrees_of_freedom) * standard_error)


def mean_and_margin(samples: Array) -> tuple[Array, Array]:
    """The mean along the first axis, and the margin of Student's interval."""
    return samples.mean(0), _student_margin(stats.sem(samples), len(samples) - 1)


def mean_interval(samples: Sequence[float]) -> dict[str, Any]:
    """The `mean` and its `interval`, as results give them. A single sample has no interval."""
    if len(samples) == 1:
        return {"mean": samples[0], "interval": None}
    mean, margin = map(float, mean_and_margin(np.array(samples)))
    return {"mean": mean, "interval": [mean - margin, mean + margin]}


def share_interval(shares: Sequence[float]) -> dict[str, Any]:
    """The same for two or more samples that lie between 0 and 1, as the interval then does."""
    result = mean_interval(shares)
    return result | {"interval": np.clip(result["interval"], 0, 1).tolist()}


def difference(ours: Array, theirs: Array) -> tuple[float, float]:
    """Of two samples' means, with the margin of Welch's interval."""
    sizes = np.array([len(ours), len(theirs)])
    variances = np.array([ours.var(ddof=1), theirs.var(ddof=1)]) / sizes + LEAST_VARIANCE  # of the means
    degrees_of_freedom = variances.sum() ** 2 / (variances**2 / (sizes - 1)).sum()
    margin = _student_margin(np.sqrt(variances.sum()), degrees_of_freedom)
    return float(ours.mean() - theirs.mean()), float(margin)
