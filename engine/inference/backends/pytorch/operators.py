"""ONNX's operators in torch. Each takes a node's inputs, and then its attributes under ONNX's names.

None may read a tensor's values on the host, or make a tensor from the host's, which a CUDA graph forbids.
"""

from collections.abc import Callable, Sequence
from math import prod
from typing import Any

import torch
from onnx import TensorProto
from torch import Tensor
from torch.nn import functional

from fupan.engine.inference.backends.interface import UnsupportedGraphError

Axes = Sequence[int]

TYPES = {
    TensorProto.BOOL: torch.bool,
    TensorProto.UINT8: torch.uint8,
    TensorProto.INT32: torch.int32,
    TensorProto.INT64: torch.int64,
    TensorProto.FLOAT: torch.float32,
    TensorProto.DOUBLE: torch.float32,  # MPS has no doubles.
}


def convolve(
    features: Tensor,
    kernel: Tensor,
    bias: Tensor | None = None,
    *,
    pads: Axes = (0, 0, 0, 0),
    strides: Axes = (1, 1),
    dilations: Axes = (1, 1),
    group: int = 1,
    kernel_shape: Axes = (),
) -> Tensor:
    if kernel.ndim != 4 or pads[:2] != pads[2:]:
        raise UnsupportedGraphError("it has a convolution that is not of a board, or is padded unevenly")
    features = features.contiguous(memory_format=torch.channels_last)  # as tensor cores read them
    return functional.conv2d(features, kernel, bias, strides, pads[:2], dilations, group)


def gemm(
    left: Tensor,
    right: Tensor,
    bias: Tensor | None = None,
    *,
    alpha: float = 1,
    beta: float = 1,
    transB: int = 0,
) -> Tensor:
    right = right.T if transB else right
    return alpha * (left @ right) if bias is None else torch.addmm(bias, left, right, beta=beta, alpha=alpha)


def layer_norm(
    tensor: Tensor, scale: Tensor, bias: Tensor | None = None, *, axis: int = -1, epsilon: float = 1e-5
) -> Tensor:
    return functional.layer_norm(tensor, tensor.shape[axis:], scale, bias, epsilon)


def gain_and_shift(
    scale: Tensor, bias: Tensor, mean: Tensor, variance: Tensor, *, epsilon: float
) -> tuple[Tensor, Tensor]:
    """What a batch norm comes to."""
    gain = scale / (variance + epsilon).sqrt()
    return gain, bias - mean * gain


def mul_add_by_channel(tensor: Tensor, gain: Tensor, shift: Tensor) -> Tensor:
    shape = [-1] + [1] * (tensor.ndim - 2)
    return torch.addcmul(shift.view(shape), tensor, gain.view(shape))


def divide(left: Tensor, right: Tensor) -> Tensor:
    return torch.div(left, right, rounding_mode=None if left.is_floating_point() else "trunc")


def _reduction(reduce: Callable[[Tensor, list[int], bool], Tensor]) -> Callable[..., Tensor]:
    def operator(tensor: Tensor, axes: Axes | None = None, *, keepdims: int = 1) -> Tensor:
        return reduce(tensor, list(axes or range(tensor.ndim)), bool(keepdims))

    return operator


# What is reduced is small, and leads to the value, so it goes on in single precision.
reduce_mean = _reduction(lambda tensor, axes, keep: tensor.mean(axes, keep, dtype=torch.float32))
reduce_sum = _reduction(lambda tensor, axes, keep: tensor.sum(axes, keep, dtype=torch.float32))
reduce_max = _reduction(lambda tensor, axes, keep: tensor.amax(axes, keep).float())
reduce_min = _reduction(lambda tensor, axes, keep: tensor.amin(axes, keep).float())


def reshape(tensor: Tensor, shape: Axes, *, allowzero: int = 0) -> Tensor:
    return tensor.reshape([length or tensor.shape[axis] for axis, length in enumerate(shape)])


def unsqueeze(tensor: Tensor, axes: Axes) -> Tensor:
    rank = tensor.ndim + len(axes)
    for axis in sorted(axis % rank for axis in axes):
        tensor = tensor.unsqueeze(axis)
    return tensor


def cut(
    tensor: Tensor, starts: Axes, ends: Axes, axes: Axes | None = None, steps: Axes | None = None
) -> Tensor:
    """Slice. torch has no negative steps, so it flips the axis for those."""
    axes = axes or range(len(starts))
    for axis, start, end, step in zip(axes, starts, ends, steps or [1] * len(starts), strict=True):
        length = tensor.shape[axis]
        start, end, step = slice(start, end, step).indices(length)
        if step < 0:
            tensor = tensor.flip(axis)
            start, end = length - 1 - start, length - 1 - end
        whole_axes = [slice(None)] * (axis % tensor.ndim)
        tensor = tensor[*whole_axes, start : end : abs(step)]
    return tensor


def gather(tensor: Tensor, indices: Tensor, *, axis: int = 0) -> Tensor:
    axis %= tensor.ndim
    chosen = tensor.index_select(axis, indices.reshape(-1) % tensor.shape[axis])
    return chosen.reshape([*tensor.shape[:axis], *indices.shape, *tensor.shape[axis + 1 :]])


def pad(tensor: Tensor, pads: Axes, value: float | None = None, *, mode: bytes = b"constant") -> Tensor:
    """ONNX lists every axis's start, and then every end. torch has pairs, from the last axis to the first."""
    if mode != b"constant":
        raise UnsupportedGraphError(f"it pads in the mode {mode.decode()}")
    pairs = zip(pads[: tensor.ndim], pads[tensor.ndim :], strict=True)
    return functional.pad(tensor, [width for pair in reversed(list(pairs)) for width in pair], value=value)


OPERATORS: dict[str, Callable[..., Any]] = {
    "Conv": convolve,
    "Gemm": gemm,
    "MatMul": lambda left, right: left @ right,
    "LayerNormalization": layer_norm,
    "Softmax": lambda tensor, axis=-1: tensor.softmax(axis),
    "GlobalAveragePool": lambda tensor: reduce_mean(tensor, (2, 3)),
    "GlobalMaxPool": lambda tensor: reduce_max(tensor, (2, 3)),
    "ReduceMean": reduce_mean,
    "ReduceSum": reduce_sum,
    "ReduceMax": reduce_max,
    "ReduceMin": reduce_min,
    # Element by element
    "Add": torch.add,
    "Sub": torch.sub,
    "Mul": torch.mul,
    "Div": divide,
    "Pow": lambda base, exponent: base.float() ** exponent.float(),
    "Abs": torch.abs,
    "Neg": torch.neg,
    "Sign": torch.sign,
    "Sqrt": torch.sqrt,
    "Exp": lambda tensor: tensor.float().exp(),
    "Log": torch.log,
    "Sin": torch.sin,
    "Cos": torch.cos,
    "Erf": torch.erf,
    "Relu": torch.relu,
    "LeakyRelu": lambda tensor, alpha=0.01: functional.leaky_relu(tensor, alpha),
    "Mish": functional.mish,
    "Sigmoid": torch.sigmoid,
    "Softplus": functional.softplus,
    "Tanh": torch.tanh,
    "Clip": lambda tensor, lowest=None, highest=None: tensor.clamp(lowest, highest),
    "Equal": torch.eq,
    "Less": torch.lt,
    "Greater": torch.gt,
    "Where": torch.where,
    "Cast": lambda tensor, to: tensor.to(TYPES[to]),
    # Moving elements
    "Identity": lambda tensor: tensor,
    "Reshape": reshape,
    "Flatten": lambda tensor, axis=1: tensor.reshape(prod(tensor.shape[:axis]), -1),
    "Squeeze": lambda tensor, axes=None: tensor.squeeze(axes) if axes else tensor.squeeze(),
    "Unsqueeze": unsqueeze,
    "Transpose": lambda tensor, perm: tensor.permute(perm),
    "Expand": lambda tensor, shape: tensor.expand(torch.broadcast_shapes(tensor.shape, shape)),
    "Concat": lambda *tensors, axis: torch.cat(tensors, axis),
    "Split": lambda tensor, lengths, axis=0: tensor.split(lengths, axis),
    "Slice": cut,
    "Gather": gather,
    "Pad": pad,
    # These give constants, which are worked out on the host.
    "Shape": lambda tensor, start=0, end=None: torch.tensor(tensor.shape[start:end]),
    "Constant": lambda value: torch.as_tensor(value),
    "ConstantOfShape": lambda shape, value=(0.0,): torch.as_tensor(value)[0].expand(shape),
    "Range": lambda start, end, step: torch.arange(start, end, step),
    # Not ONNX's own: see nodes.py.
    "GainAndShift": gain_and_shift,
    "MulAddByChannel": mul_add_by_channel,
    "MulAdd": lambda tensor, gain, shift: torch.addcmul(shift, tensor, gain),
    "Square": lambda tensor: tensor.float().square(),
}

LEADING_TENSORS = {"ConstantOfShape": 0, "Range": 0} | dict.fromkeys(
    (
        "ReduceMean",
        "ReduceSum",
        "ReduceMax",
        "ReduceMin",
        "Reshape",
        "Squeeze",
        "Unsqueeze",
        "Expand",
        "Split",
        "Slice",
        "Pad",
    ),
    1,
)
"""For the operators whose later inputs are lists of Python's numbers, how many inputs come before those."""
