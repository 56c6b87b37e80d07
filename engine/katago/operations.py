"""The arithmetic in which the forward pass is written, once, for an ONNX graph and for torch."""

from collections.abc import Sequence
from typing import Any, Literal, Protocol, TypeAlias

from fupan.engine.system.arrays import Array

Tensor: TypeAlias = Any
"""It has +, -, *, / and @, and can be sliced. Unless stated, it is [batch, channels, rows, columns]. What
holds for a whole board has one row and one column."""

Function = Literal["relu", "mish", "sigmoid", "tanh", "softplus", "sqrt", "sin", "cos"]


class Operations(Protocol):
    """What tensors need besides their operators."""

    def constant(self, array: Array) -> Tensor: ...

    def apply(self, function: Function, tensor: Tensor) -> Tensor:
        """To each element."""

    def convolve(self, features: Tensor, kernel: Tensor, dilation: tuple[int, int] = (1, 1)) -> Tensor:
        """`kernel` is [outputs, inputs, rows, columns]. The board keeps its size."""

    def board_mean(self, features: Tensor) -> Tensor: ...

    def board_max(self, features: Tensor) -> Tensor: ...

    def channel_mean(self, features: Tensor) -> Tensor: ...

    def softmax(self, tensor: Tensor) -> Tensor:
        """Over the last axis."""

    def concatenate(self, tensors: Sequence[Tensor], axis: int) -> Tensor: ...

    def transpose(self, tensor: Tensor, axes: Sequence[int]) -> Tensor: ...

    def reshape(self, tensor: Tensor, shape: Sequence[int]) -> Tensor:
        """In `shape`, 0 keeps an axis as it is, and -1 stands for what is left."""

    def on_board(self, tensor: Tensor, like: Tensor) -> Tensor:
        """[batch, ..., points] reshaped to the rows and columns of `like`."""

    def crop(self, features: Tensor, like: Tensor) -> Tensor:
        """Cut down to the rows and columns of `like`."""
