"""From an ONNX graph to a program. Its nodes run once, for one position, on stand-ins that write layers."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
import onnx
from onnx import helper, numpy_helper

from fupan.engine.inference.backends.interface import INPUT, Graph, Shape, UnsupportedGraphError
from fupan.engine.inference.backends.numba_int8.assembler import Assembler
from fupan.engine.inference.backends.numba_int8.boards import Board, BoardWriter
from fupan.engine.inference.backends.numba_int8.functions import Function, Operator
from fupan.engine.inference.backends.numba_int8.instructions import InstructionSet
from fupan.engine.inference.backends.numba_int8.numbers import Numbers, NumberWriter, Variable
from fupan.engine.inference.backends.numba_int8.program import Kind, Layer, Program
from fupan.engine.inference.backends.numba_int8.rearranging import REARRANGEMENTS
from fupan.engine.inference.backends.rounding import Grid, grid_for
from fupan.engine.system.arrays import Array


@dataclass(frozen=True)
class Input:
    """Some of the position's bytes, each times `gain`."""

    indices: Array
    gain: float = 1

    @property
    def shape(self) -> tuple[int, ...]:
        return self.indices.shape


Tensor = Input | Board | Numbers


def _require(condition: bool, what: str) -> None:
    if not condition:
        raise UnsupportedGraphError(f"it cannot run a network with {what}")


class Lowering:
    """Each of ONNX's operators is a method, which takes a node's inputs and attributes."""

    def __init__(self, graph: Graph, shape: Shape, instructions: InstructionSet) -> None:
        self._graph = graph
        self._instructions = instructions
        self._proto = onnx.load_from_string(graph.content).graph
        is_bytes = self._proto.input[0].type.tensor_type.elem_type == onnx.TensorProto.UINT8
        _require(len(shape) == 3 and is_bytes and "hidden" not in graph.outputs, "hidden states")
        self._assembler = Assembler(*shape[1:])
        self._numbers = NumberWriter(self._assembler)
        self._boards = BoardWriter(self._assembler, self._numbers, instructions)
        self._planes = np.arange(np.prod(shape)).reshape(1, *shape)
        self._tensors: dict[str, Any] = {
            each.name: numpy_helper.to_array(each) for each in self._proto.initializer
        }
        self._tensors[INPUT] = Input(self._planes)

    def program(self) -> tuple[Program, dict[str, Shape]]:
        """With the shape of each head, for one position."""
        operators = self._operators()
        for node in self._proto.node:
            _require(node.op_type in operators, f"the operator {node.op_type}")
        for node in self._proto.node:
            inputs = [self._tensors[name] if name else None for name in node.input]
            attributes = {each.name: helper.get_attribute_value(each) for each in node.attribute}
            if node.op_type == "Conv":
                attributes["source_name"] = node.input[0]
            results = operators[node.op_type](*inputs, **attributes)
            self._tensors.update(
                zip(node.output, results if isinstance(results, list) else [results], strict=True)
            )
        heads = {name: self._places(self._tensors[name]) for name in self._graph.outputs}
        shapes = {name: places.shape[1:] for name, places in heads.items()}
        return self._assembler.finish(list(heads.values())), shapes

    def _operators(self) -> dict[str, Callable[..., Any]]:
        return {
            **{name: partial(self._rearrange, move) for name, move in REARRANGEMENTS.items()},
            **{operator.name: partial(self._combine, operator) for operator in Operator},
            **{each.name: partial(self._apply, each) for each in Function if each != Function.Identity},
            "BatchNormalization": self._normalise,
            "Cast": self._cast,
            "Concat": self._concatenate,
            "Constant": lambda value: numpy_helper.to_array(value),
            "Conv": self._convolve,
            "Gemm": self._gemm,
            "GlobalAveragePool": partial(self._pool, Kind.MEAN, np.mean),
            "GlobalMaxPool": partial(self._pool, Kind.PEAK, np.max),
            "Shape": lambda tensor, start=0, end=None: np.array(tensor.shape[start:end]),
            "Softmax": self._softmax,
        }

    def _as_numbers(self, tensor: Tensor) -> Numbers:
        if isinstance(tensor, Board):
            return self._boards.as_numbers(tensor)
        if isinstance(tensor, Input):
            layer = Layer(Kind.READ, tensor.indices.size, indices=self._assembler.indices.add(tensor.indices))
            return self._numbers.combine(
                Operator.Mul, self._numbers.result(layer, tensor.shape), np.array(tensor.gain)
            )
        return tensor

    def _places(self, tensor: Tensor) -> Array:
        return self._numbers.places(self._as_numbers(tensor))

    def _rearrange(self, move: Callable[..., Any], tensor: Tensor, *inputs: Array, **attributes: Any) -> Any:
        if isinstance(tensor, np.ndarray):
            return move(tensor, *inputs, **attributes)
        if isinstance(tensor, Input):
            moved = move(tensor.indices, *inputs, **attributes)
            return [Input(each, tensor.gain) for each in (moved if isinstance(moved, list) else [moved])]
        moved = move(self._places(tensor), *inputs, **attributes)
        return [Variable(each) for each in (moved if isinstance(moved, list) else [moved])]

    def _concatenate(self, *tensors: Tensor, axis: int) -> Tensor:
        constants = [tensor for tensor in tensors if isinstance(tensor, np.ndarray)]
        if len(constants) == len(tensors):
            return np.concatenate(constants, axis)
        return Variable(np.concatenate([self._places(tensor) for tensor in tensors], axis))

    def _cast(self, tensor: Tensor, to: int) -> Tensor:
        if isinstance(tensor, np.ndarray):
            return tensor.astype(helper.tensor_dtype_to_np_dtype(to))
        _require(to == onnx.TensorProto.FLOAT, "whole numbers")
        return tensor

    def _combine(self, operator: Operator, left: Tensor, right: Tensor) -> Tensor:
        if isinstance(left, np.ndarray) and isinstance(right, np.ndarray):
            # ONNX divides whole numbers into whole numbers.
            return np.asarray(self._numbers.combine(operator, left, right)).astype(left.dtype)
        if (
            isinstance(left, Input)
            and operator == Operator.Div
            and isinstance(right, np.ndarray)
            and not right.ndim
        ):
            return replace(left, gain=left.gain / float(right))
        if isinstance(left, Board) and isinstance(right, Board):
            _require(operator == Operator.Add and left.shape == right.shape, "gated features")
            return self._boards.add(left, right)
        if isinstance(left, Board) and operator != Operator.Max and set(right.shape[-2:]) <= {1}:
            return self._boards.with_channel_numbers(operator, left, self._by_channel(right, left.channels))
        return self._numbers.combine(operator, self._as_numbers(left), self._as_numbers(right))

    def _by_channel(self, tensor: Tensor, channels: int) -> Numbers:
        numbers = self._as_numbers(tensor)
        if isinstance(numbers, Variable):
            return Variable(np.broadcast_to(numbers.places.ravel(), channels))
        return np.broadcast_to(numbers.ravel(), channels)

    def _apply(self, function: Function, tensor: Tensor) -> Tensor:
        if isinstance(tensor, Board) and function in (Function.Relu, Function.Mish):
            return self._boards.activate(function, tensor)
        if isinstance(tensor, np.ndarray) and function == Function.Sqrt:
            return np.asarray(np.sqrt(tensor))
        return self._numbers.apply(function, self._as_numbers(tensor))

    def _normalise(
        self,
        tensor: Tensor,
        scale: Array,
        bias: Array,
        mean: Array,
        variance: Array,
        epsilon: float = 1e-5,
        **training: Any,
    ) -> Tensor:
        by_channel = (-1, *[1] * (len(tensor.shape) - 2))
        gain = scale / np.sqrt(variance + epsilon)
        scaled = self._combine(Operator.Mul, tensor, gain.reshape(by_channel))
        return self._combine(Operator.Add, scaled, (bias - mean * gain).reshape(by_channel))

    def _softmax(self, tensor: Tensor, axis: int = -1) -> Tensor:
        _require(axis in (-1, len(tensor.shape) - 1), "a softmax across its features")
        return self._numbers.softmax(Variable(self._places(tensor)))

    def _pool(self, kind: Kind, on_constant: Callable[..., Array], tensor: Tensor) -> Tensor:
        if isinstance(tensor, np.ndarray):
            return on_constant(tensor, axis=(2, 3), keepdims=True)
        if not isinstance(tensor, Board):
            raise UnsupportedGraphError("it cannot run a network that pools rearranged features")
        return self._boards.pool(kind, tensor)

    def _gemm(self, tensor: Tensor, matrix: Array, bias: Array, **attributes: Any) -> Tensor:
        _require(attributes == {"alpha": 1, "beta": 1, "transB": 1}, "a dense layer unlike torch's")
        return self._numbers.dense(self._as_numbers(tensor), matrix, bias, (1, len(matrix)))

    def _convolve(
        self,
        tensor: Tensor,
        kernels: Array,
        bias: Array | None = None,
        *,
        source_name: str,
        **attributes: Any,
    ) -> Tensor:
        outputs, inputs, height, width = kernels.shape
        plain = {"dilations": [1, 1], "strides": [1, 1], "group": 1, "pads": 4 * [width // 2]}
        is_plain = all(attributes.get(name, usual) == usual for name, usual in plain.items())
        _require(is_plain and height == width, "strides, dilations, groups or oblong kernels")
        bias = np.zeros(outputs) if bias is None else bias
        if tensor.shape[2:] == (1, 1) and width == 1:
            return self._numbers.dense(
                self._as_numbers(tensor), kernels[:, :, 0, 0], bias, (1, outputs, 1, 1)
            )
        if isinstance(tensor, Input):
            first = int(tensor.indices.min()) // self._planes[0, 0].size
            _require(
                np.array_equal(tensor.indices, self._planes[:, first : first + inputs]), "shuffled inputs"
            )
            in_bytes = self._instructions.has_vnni and source_name in self._graph.ranges
            stem = self._boards.stem_in_bytes if in_bytes else self._boards.stem
            return stem(first, kernels * tensor.gain, bias)
        if not isinstance(tensor, Board):
            raise UnsupportedGraphError("it cannot run a network that convolves rearranged features")
        if source_name in self._graph.ranges or source_name in self._graph.channel_ranges:
            return self._boards.convolve_bytes(tensor, self._grid(source_name), kernels, bias)
        _require(width == 1, "no calibration")
        return self._boards.convolve_floats(tensor, kernels, bias)

    def _grid(self, name: str) -> Grid:
        readers = [node for node in self._proto.node if node.op_type == "Conv" and node.input[0] == name]
        return grid_for(self._graph, name, [self._tensors[node.input[1]] for node in readers])
