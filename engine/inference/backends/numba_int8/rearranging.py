"""ONNX's operators that only move numbers about, in NumPy. Each takes its node's inputs and attributes."""

from collections.abc import Callable

import numpy as np

from fupan.engine.system.arrays import Array


def _slice(
    data: Array, starts: Array, ends: Array, axes: Array | None = None, steps: Array | None = None
) -> Array:
    cuts = [slice(None)] * data.ndim
    for number, axis in enumerate(range(len(starts)) if axes is None else axes):
        cuts[axis] = slice(starts[number], ends[number], None if steps is None else steps[number])
    return data[tuple(cuts)]


def _reshape(data: Array, shape: Array, allowzero: int = 0) -> Array:
    return data.reshape([length or data.shape[axis] for axis, length in enumerate(shape)])


def _split(data: Array, lengths: Array, axis: int = 0) -> list[Array]:
    return np.split(data, np.cumsum(lengths)[:-1], axis)


REARRANGEMENTS: dict[str, Callable[..., Array | list[Array]]] = {
    "Identity": lambda data: data,
    "Slice": _slice,
    "Reshape": _reshape,
    "Split": _split,
    "Flatten": lambda data, axis=1: data.reshape(np.prod(data.shape[:axis], dtype=int), -1),
    "Gather": lambda data, indices, axis=0: np.asarray(data.take(indices, axis)),
    "Squeeze": lambda data, axes: data.squeeze(tuple(axes)),
    "Unsqueeze": lambda data, axes: np.expand_dims(data, tuple(axes)),
    "Transpose": lambda data, perm: data.transpose(perm),
}
