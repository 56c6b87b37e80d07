"""The functions that networks apply to each number, on vectors. They are good to about a millionth."""

import math
from enum import IntEnum

from fupan.engine.system.compiler import inner
from fupan.engine.system.vectors import Vector, floor, maximum, minimum, power_of_two, square_root

LOG_2 = math.log(2)
LARGEST_EXPONENT = 30
"""Beyond it every function here is flat or straight, and within it no square of exp() leaves float32."""


class Function(IntEnum):
    """By the names of ONNX's operators."""

    Identity = 0
    Relu = 1
    Mish = 2
    Tanh = 3
    Sigmoid = 4
    Softplus = 5
    Sqrt = 6
    Exp = 7


class Operator(IntEnum):
    Add = 0
    Sub = 1
    Mul = 2
    Div = 3
    Max = 4


@inner
def _exp(x: Vector) -> Vector:
    """A whole power of two, times Taylor's series for what is left."""
    x = minimum(maximum(x, -LARGEST_EXPONENT), LARGEST_EXPONENT)
    whole = floor(x * (1 / LOG_2) + 0.5)
    rest = x - whole * LOG_2
    series = 1 / 24 + rest * (1 / 120 + rest * (1 / 720))
    series = 1 + rest * (1 + rest * (1 / 2 + rest * (1 / 6 + rest * series)))
    return power_of_two(whole) * series


@inner
def mish(x: Vector) -> Vector:
    """x tanh(softplus x), with its logarithm cancelled."""
    growth = _exp(x)
    square = growth * (growth + 2)
    return x * square / (square + 2)


@inner
def _softplus(x: Vector) -> Vector:
    """max(x, 0) + log(1 + exp(-|x|)). The logarithm is 2 artanh(ratio), by its series."""
    small = _exp(minimum(x, 0 - x))
    ratio = small / (small + 2)
    square = ratio * ratio
    series = 1 + square * (1 / 3 + square * (1 / 5 + square * (1 / 7 + square * (1 / 9 + square * (1 / 11)))))
    return maximum(x, 0) + 2 * ratio * series


@inner
def apply(function: int, x: Vector) -> Vector:
    if function == Function.Relu:
        return maximum(x, 0)
    if function == Function.Mish:
        return mish(x)
    if function == Function.Tanh:
        return 1 - 2 / (_exp(2 * x) + 1)
    if function == Function.Sigmoid:
        return 1 / (1 + _exp(0 - x))
    if function == Function.Softplus:
        return _softplus(x)
    if function == Function.Sqrt:
        return square_root(x)
    if function == Function.Exp:
        return _exp(x)
    return x


@inner
def combine(operator: int, left: Vector, right: Vector) -> Vector:
    if operator == Operator.Add:
        return left + right
    if operator == Operator.Sub:
        return left - right
    if operator == Operator.Mul:
        return left * right
    if operator == Operator.Div:
        return left / right
    return maximum(left, right)
