"""The layers for small tensors: what is pooled, and the heads' last steps."""

from dataclasses import dataclass
from functools import reduce

import numpy as np

from fupan.engine.inference.backends.numba_int8.assembler import Assembler
from fupan.engine.inference.backends.numba_int8.functions import Function, Operator
from fupan.engine.inference.backends.numba_int8.program import Kind, Layer
from fupan.engine.system.arrays import Array
from fupan.engine.system.vectors import LANES

ON_CONSTANTS = {
    Operator.Add: np.add,
    Operator.Sub: np.subtract,
    Operator.Mul: np.multiply,
    Operator.Div: np.divide,
    Operator.Max: np.maximum,
}


@dataclass(frozen=True)
class Variable:
    """A tensor that depends on the position. Rearranging it moves only its places, and so costs nothing."""

    places: Array
    """Where among the floats each of its numbers will lie."""

    @property
    def shape(self) -> tuple[int, ...]:
        return self.places.shape


Numbers = Variable | Array
"""An array is a constant."""


def whole_vectors(count: int) -> int:
    return count + -count % LANES


def padded(array: Array, *axes: int) -> Array:
    """With zeros that bring these axes to whole vectors."""
    return np.pad(
        array, [(0, -length % LANES if axis in axes else 0) for axis, length in enumerate(array.shape)]
    )


class NumberWriter:
    def __init__(self, assembler: Assembler) -> None:
        self._assembler = assembler

    def places(self, numbers: Numbers) -> Array:
        if isinstance(numbers, Variable):
            return numbers.places
        return np.asarray(self._assembler.constant(numbers) + np.arange(numbers.size).reshape(numbers.shape))

    def result(self, layer: Layer, shape: tuple[int, ...]) -> Variable:
        """Add a layer, and give it room for its target."""
        layer.target = self._assembler.room(layer.outputs)
        self._assembler.add(layer)
        return Variable(np.asarray(layer.target + np.arange(np.prod(shape, dtype=int)).reshape(shape)))

    def in_a_row(self, numbers: Numbers, shape: tuple[int, ...]) -> int:
        """The place from which they lie one after another, broadcast to `shape`."""
        if not isinstance(numbers, Variable):
            return self._assembler.constant(np.broadcast_to(numbers, shape))
        places = np.broadcast_to(numbers.places, shape).ravel()
        if (np.diff(places) != 1).any():
            layer = Layer(Kind.GATHER, places.size, indices=self._assembler.indices.add(places))
            places = self.result(layer, places.shape).places
        return int(places[0])

    def for_channels(self, numbers: Numbers) -> int:
        """The place of these [channels], with zeros after them for a board's padding."""
        if not isinstance(numbers, Variable):
            return self._assembler.constant(padded(numbers, 0))
        zeros = self.places(np.zeros(-len(numbers.places) % LANES))
        places = np.concatenate([numbers.places, zeros])
        return self.in_a_row(Variable(places), places.shape)

    def apply(self, function: Function, numbers: Numbers) -> Variable:
        source = self.in_a_row(numbers, numbers.shape)
        layer = Layer(Kind.APPLY, np.prod(numbers.shape, dtype=int), source=source, function=function)
        return self.result(layer, numbers.shape)

    def combine(self, operator: Operator, left: Numbers, right: Numbers) -> Numbers:
        if not isinstance(left, Variable) and not isinstance(right, Variable):
            return np.asarray(ON_CONSTANTS[operator](left, right))
        shape = np.broadcast_shapes(left.shape, right.shape)
        source = self.in_a_row(left, shape)
        other = self.in_a_row(right, shape)
        layer = Layer(Kind.COMBINE, np.prod(shape, dtype=int), source=source, other=other, function=operator)
        return self.result(layer, shape)

    def softmax(self, logits: Variable) -> Numbers:
        """Along the last axis, which had better be short."""
        excess = self.combine(Operator.Sub, logits, self._across(Operator.Max, logits))
        weights = self.apply(Function.Exp, excess)
        return self.combine(Operator.Div, weights, self._across(Operator.Add, weights))

    def _across(self, operator: Operator, table: Variable) -> Numbers:
        columns: list[Numbers] = [Variable(table.places[..., [index]]) for index in range(table.shape[-1])]
        return reduce(lambda left, right: self.combine(operator, left, right), columns)

    def dense(self, numbers: Numbers, matrix: Array, bias: Array, shape: tuple[int, ...]) -> Variable:
        """`matrix` is [outputs, inputs], and `shape` the result's."""
        outputs, inputs = matrix.shape
        layer = Layer(
            Kind.DENSE,
            outputs,
            inputs,
            source=self.in_a_row(numbers, numbers.shape),
            weights=self._assembler.constant(padded(matrix, 0).reshape(-1, LANES, inputs).transpose(0, 2, 1)),
            shift=self.for_channels(bias),
        )
        return self.result(layer, shape)
