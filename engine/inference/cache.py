"""Remembers a network's outputs, so that a position met again costs no evaluation."""

import numpy as np

from fupan.engine.compiler import Array, compiled
from fupan.engine.inference.backends import Forward


@compiled
def _look_up(inputs: Array, salts: Array, keys: Array, hashes: Array, sources: Array, misses: Array) -> int:
    """Hash each row of `inputs`, list the distinct unknown ones in `misses`, and count them.

    A row's source is -1 if it is in the table, and otherwise its place among the misses.
    """
    count = 0
    for row in range(len(inputs)):
        key = 1
        for index in range(inputs.shape[1]):
            key += inputs[row, index] * salts[index]
        hashes[row], sources[row] = key, -1
        if keys[(key >> 32) % len(keys)] != key:
            source = 0
            while source < count and hashes[misses[source]] != key:
                source += 1
            sources[row] = source
            if source == count:
                misses[count] = row
                count += 1
    return count


class CachedForward:
    """A table keyed on the input planes, in which a new entry takes the place of whatever was there."""

    def __init__(self, forward: Forward, entries: int) -> None:
        self._forward, self._keys = forward, np.zeros(entries, np.int64)
        self._salts = np.empty(0, np.int64)
        self._tables: dict[str, Array] = {}

    def __call__(self, planes: Array) -> dict[str, Array]:
        inputs = planes.reshape(len(planes), -1)
        if not len(self._salts):
            self._salts = np.random.default_rng(0).integers(-1 << 63, 1 << 63, inputs.shape[1])
        hashes, sources, misses = np.empty((3, len(planes)), np.int64)
        misses = misses[: _look_up(inputs, self._salts, self._keys, hashes, sources, misses)]
        slots = (hashes >> 32) % len(self._keys)
        if not len(misses):
            return {head: table[slots] for head, table in self._tables.items()}
        fresh, unknown, outputs = self._forward(planes[misses]), sources >= 0, {}
        for head, output in fresh.items():
            if head not in self._tables:
                self._tables[head] = np.zeros((len(self._keys), *output.shape[1:]), output.dtype)
            outputs[head] = self._tables[head][slots]
            outputs[head][unknown] = output[sources[unknown]]
            self._tables[head][slots[misses]] = output
        self._keys[slots[misses]] = hashes[misses]
        return outputs
