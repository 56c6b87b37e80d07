"""NumPy's arrays. Docstrings and comments give their shapes, as in [states, moves]."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]

LEAST_PROBABILITY = 1e-7
"""About the least that float16 holds."""


def softmax(logits: Array) -> Array:
    """Of each row of [states, moves]."""
    weights = np.exp(logits - logits.max(1, keepdims=True))
    return np.asarray(weights / weights.sum(1, keepdims=True))


def divergences(targets: Array, policies: Array) -> Array:
    """KL(target ‖ policy), for each row of two [states, moves]."""
    log_ratios = np.log(targets + LEAST_PROBABILITY) - np.log(policies + LEAST_PROBABILITY)
    return np.asarray((targets * log_ratios).sum(1))
