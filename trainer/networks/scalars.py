"""Values and rewards of any size, as distributions over a few bins (MuZero, appendix F)."""

import torch
from torch import Tensor

EPSILON = 0.001


def squashed(values: Tensor) -> Tensor:
    """h(x) = sign(x) · (sqrt(|x| + 1) − 1) + εx, in a form whose slope at 0 is right."""
    return values / ((values.abs() + 1).sqrt() + 1) + EPSILON * values


def unsquashed(values: Tensor) -> Tensor:
    """The inverse of h, in a form that subtracts no two nearly equal numbers."""
    shifted = values.abs() + 1 + EPSILON
    root = 2 * shifted / ((1 + 4 * EPSILON * shifted).sqrt() + 1)
    return values.sign() * (root * root - 1)


def _bins(count: int, like: Tensor) -> Tensor:
    return torch.arange(count, dtype=torch.float32, device=like.device) - count // 2


def two_hot(values: Tensor, count: int) -> Tensor:
    """From [states] to [states, count]: h(value), shared between the two whole numbers next to it."""
    position = squashed(values).clamp(-(count // 2), count // 2)
    return (1 - (position[:, None] - _bins(count, values)).abs()).clamp(min=0)


def expectation(logits: Tensor, count: int) -> Tensor:
    """From [states, count] back to [states]."""
    return unsquashed((logits.float().softmax(1) * _bins(count, logits)).sum(1))
