"""How workers on one machine share states that were not split among them beforehand."""

import ctypes
import multiprocessing


class Tally:
    """The states that each worker has claimed, in memory that their processes share.

    It has no lock, which a worker could die holding. If two ask for the last states at the same moment,
    both may go without, and the iteration is then taken up again like one that ran out of time.
    """

    def __init__(self, workers: int) -> None:
        context = multiprocessing.get_context("spawn")
        self._claimed = context.RawArray(ctypes.c_int64, workers)
        self._total = context.RawValue(ctypes.c_int64)

    def open(self, states: int) -> None:
        """Begin afresh, with so many to be claimed."""
        self._claimed[:] = [0] * len(self._claimed)
        self._total.value = states

    def close(self) -> None:
        """Grant no more."""
        self._total.value = 0

    def claim(self, worker: int, wanted: int) -> int:
        """As many of those that it wants as are left."""
        self._claimed[worker] += wanted  # before it looks, so that no other can take the same states
        excess = sum(self._claimed) - self._total.value
        refused = min(wanted, max(0, excess))
        self._claimed[worker] -= refused
        return wanted - refused

    def release(self, worker: int) -> None:
        """Put back the states of a worker that has died."""
        self._claimed[worker] = 0
