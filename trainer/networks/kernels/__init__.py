"""Layers for training on a CPU, in Numba. They compute what torch's do, to within rounding."""

import torch
from torch import Tensor

from fupan.engine.system.vectors import LANES
from fupan.trainer.networks.kernels.boards import MOST_THREADS
from fupan.trainer.networks.kernels.normalisation import normalise
from fupan.trainer.networks.kernels.winograd import convolve

__all__ = ["can_take", "convolve", "normalise", "suit"]

MOST_CHANNELS = 64
"""The gain shrinks as the spectrum of a layer's filters outgrows the cache."""


def suit(channels: int) -> bool:
    """Whether the kernels are the way to make so many channels on a CPU."""
    return channels % LANES == 0 and channels <= MOST_CHANNELS and torch.get_num_threads() <= MOST_THREADS


def can_take(features: Tensor) -> bool:
    """Whether these are square boards of float32 on the CPU. A graph that is being traced needs torch."""
    if torch.jit.is_tracing() or torch.is_autocast_enabled("cpu"):  # type: ignore[attr-defined, no-untyped-call]
        return False
    return features.is_cpu and features.dtype == torch.float32 and features.shape[2] == features.shape[3]
