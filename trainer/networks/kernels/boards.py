"""A batch as the kernels take it: an array of boards, in a share for each of torch's threads."""

from collections.abc import Callable
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise
from typing import TypeVar

import torch
from torch import Tensor

from fupan.engine.system.arrays import Array

Result = TypeVar("Result")

MOST_THREADS = 2
"""Given more than this, torch's operators are left to use them all."""
LEAST_NUMBERS = 200_000
"""In a thread's share of the features. Less is not worth waking it for."""

_others = ThreadPoolExecutor(MOST_THREADS - 1, "fupan-kernels")


def by_board(features: Tensor) -> Array:
    """[boards, points, channels]. It is a view, if the features have their channels last."""
    array = features.detach().contiguous(memory_format=torch.channels_last).numpy()
    return array.transpose(0, 2, 3, 1).reshape(len(array), -1, array.shape[1])


def in_shares(work: Callable[[slice], Result], features: Tensor) -> list[Result]:
    """What `work` gives for each thread's share of the boards."""
    boards = len(features)
    threads = max(1, min(torch.get_num_threads(), MOST_THREADS, boards, features.numel() // LEAST_NUMBERS))
    bounds = [boards * thread // threads for thread in range(threads + 1)]
    own, *rest = (slice(start, stop) for start, stop in pairwise(bounds))
    pending = [_others.submit(work, share) for share in rest]
    return [work(own), *(each.result() for each in pending)]
