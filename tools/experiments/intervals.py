"""95% intervals for means over seeds or episodes, which are few and of unknown spread."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import stats

from fupan.engine.system.arrays import Array


def with_margin(samples: Array) -> tuple[Array, Array]:
    """The mean along the first axis, and the margin of Student's interval."""
    return samples.mean(0), np.asarray(stats.t.ppf(0.975, len(samples) - 1) * stats.sem(samples))


def mean_interval(samples: Sequence[float]) -> dict[str, Any]:
    """A single sample has no interval."""
    if len(samples) == 1:
        return {"mean": samples[0], "interval": None}
    mean, margin = map(float, with_margin(np.array(samples)))
    return {"mean": mean, "interval": [mean - margin, mean + margin]}


def share_interval(shares: Sequence[float]) -> dict[str, Any]:
    """For two or more samples that lie between 0 and 1, as the interval then does."""
    result = mean_interval(shares)
    return result | {"interval": np.clip(result["interval"], 0, 1).tolist()}


def difference(ours: Array, theirs: Array) -> tuple[float, float]:
    """Of two samples' means, with the margin of Welch's interval."""
    variances = np.array([each.var(ddof=1) / len(each) for each in (ours, theirs)]) + 1e-12
    freedom = variances.sum() ** 2 / (variances**2 / [len(ours) - 1, len(theirs) - 1]).sum()
    return float(ours.mean() - theirs.mean()), float(stats.t.ppf(0.975, freedom) * math.sqrt(variances.sum()))
