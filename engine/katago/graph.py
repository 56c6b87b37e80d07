"""A KataGo network as an ONNX graph. Running its forward pass on symbols writes the graph down."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import onnx
from onnx import helper, numpy_helper

from fupan.engine.encoders import ON
from fupan.engine.katago.file import NetworkFile
from fupan.engine.katago.network import Network, Outputs
from fupan.engine.katago.operations import Function
from fupan.engine.system.arrays import Array

OPSET = 18
"""The first with Mish."""
IR_VERSION = 8
WEIGHTS = "network.arrays."
"""With its number, the name of each of the file's arrays in the graph."""
END = np.iinfo(np.int64).max
OUTPUT_AXES = {"policy": ["batch", "moves"], "ownership": ["batch", "points"], "outcomes": ["batch", 3]}
"""The other outputs are [batch]."""


def _operator(kind: str) -> Callable[["Symbol", "Symbol | float"], "Symbol"]:
    return lambda left, right: left.writer.node(kind, left, right)


def _reflected(kind: str) -> Callable[["Symbol", float], "Symbol"]:
    return lambda right, left: right.writer.node(kind, left, right)


@dataclass(frozen=True)
class Symbol:
    """A tensor of the graph."""

    writer: "GraphWriter"
    name: str
    shape: tuple[int, ...] = ()
    """Known only of constants."""

    __add__ = __radd__ = _operator("Add")
    __mul__ = __rmul__ = _operator("Mul")
    __sub__ = _operator("Sub")
    __rsub__ = _reflected("Sub")
    __truediv__ = _operator("Div")
    __rtruediv__ = _reflected("Div")
    __matmul__ = _operator("MatMul")

    def __getitem__(self, slices: tuple[slice, ...]) -> "Symbol":
        cuts = {axis: cut for axis, cut in enumerate(slices) if cut != slice(None)}
        starts = [cut.start or 0 for cut in cuts.values()]
        stops = [cut.stop or END for cut in cuts.values()]
        steps = [cut.step or 1 for cut in cuts.values()]
        return self.writer.node("Slice", self, starts, stops, list(cuts), steps)


class GraphWriter:
    """The `Operations` of symbols."""

    def __init__(self) -> None:
        opsets = [helper.make_opsetid("", OPSET)]
        graph = onnx.GraphProto(name="katago")
        self.proto = helper.make_model(graph, opset_imports=opsets, ir_version=IR_VERSION)

    def input(self, name: str, planes: int) -> Symbol:
        shape: list[str | int] = ["batch", planes, "rows", "columns"]
        self.proto.graph.input.append(helper.make_tensor_value_info(name, onnx.TensorProto.UINT8, shape))
        return self.node("Cast", Symbol(self, name), to=onnx.TensorProto.FLOAT)

    def output(self, name: str, tensor: Symbol) -> None:
        axes: Any = OUTPUT_AXES.get(name, ["batch"])
        self.proto.graph.node.append(helper.make_node("Identity", [tensor.name], [name]))
        self.proto.graph.output.append(helper.make_tensor_value_info(name, onnx.TensorProto.FLOAT, axes))

    def node(self, kind: str, *inputs: Symbol | float | Sequence[int], **attributes: Any) -> Symbol:
        """Among the `inputs`, a number becomes a float32 constant, and a list one of int64."""
        names = [self._symbol(each).name for each in inputs]
        name = f"{kind}.{len(self.proto.graph.node)}"
        self.proto.graph.node.append(helper.make_node(kind, names, [name], **attributes))
        return Symbol(self, name)

    def _symbol(self, value: Symbol | float | Sequence[int]) -> Symbol:
        if isinstance(value, Symbol):
            return value
        return self.constant(np.array(value, np.int64 if isinstance(value, Sequence) else np.float32))

    def constant(self, array: Array, name: str | None = None) -> Symbol:
        name = name or f"constant.{len(self.proto.graph.initializer)}"
        self.proto.graph.initializer.append(numpy_helper.from_array(array, name))
        return Symbol(self, name, array.shape)

    def apply(self, function: Function, tensor: Symbol) -> Symbol:
        return self.node(function.capitalize(), tensor)

    def convolve(self, features: Symbol, kernel: Symbol, dilation: tuple[int, int] = (1, 1)) -> Symbol:
        pads = [width // 2 * step for width, step in zip(kernel.shape[2:], dilation, strict=True)]
        return self.node("Conv", features, kernel, pads=2 * pads, dilations=dilation)

    def board_mean(self, features: Symbol) -> Symbol:
        return self.node("GlobalAveragePool", features)

    def board_max(self, features: Symbol) -> Symbol:
        return self.node("GlobalMaxPool", features)

    def channel_mean(self, features: Symbol) -> Symbol:
        return self.node("ReduceMean", features, [1])

    def softmax(self, tensor: Symbol) -> Symbol:
        return self.node("Softmax", tensor, axis=-1)

    def concatenate(self, tensors: Sequence[Symbol], axis: int) -> Symbol:
        return self.node("Concat", *tensors, axis=axis)

    def transpose(self, tensor: Symbol, axes: Sequence[int]) -> Symbol:
        return self.node("Transpose", tensor, perm=axes)

    def reshape(self, tensor: Symbol, shape: Sequence[int]) -> Symbol:
        return self.node("Reshape", tensor, shape)

    def on_board(self, tensor: Symbol, like: Symbol) -> Symbol:
        shape = self.node("Concat", [0, -1], self.node("Shape", like, start=2), axis=0)
        return self.node("Reshape", tensor, shape)

    def crop(self, features: Symbol, like: Symbol) -> Symbol:
        return self.node("Slice", features, [0, 0], self.node("Shape", like, start=2), [2, 3])


MoreHeads = Callable[[GraphWriter, Outputs], dict[str, Symbol]]
"""Writes heads that KataGo's networks do not have."""


class NetworkGraph(NamedTuple):
    proto: onnx.ModelProto
    trunk_inputs: list[str]
    """The tensors that feed a convolution of the trunk, in order. The heads are too small to need int8."""

    @property
    def heads(self) -> list[str]:
        return [output.name for output in self.proto.graph.output]


def graph_of(file: NetworkFile, input_name: str, more_heads: MoreHeads | None = None) -> NetworkGraph:
    """The graph takes every size of board, and holds the file's arrays as they are."""
    writer = GraphWriter()
    arrays = [writer.constant(array, f"{WEIGHTS}{number}") for number, array in enumerate(file.arrays)]
    network = Network.of(file.layout, arrays)
    outputs = network(writer, writer.input(input_name, network.header.encoder.planes) / ON)
    heads = network.heads(writer, outputs)
    if more_heads:
        heads |= more_heads(writer, outputs)
    for name, tensor in heads.items():
        writer.output(name, tensor)
    return NetworkGraph(writer.proto, _convolved_before(writer.proto, outputs.trunk.name))


def _convolved_before(proto: onnx.ModelProto, last: str) -> list[str]:
    names = []
    for node in proto.graph.node:
        if node.op_type == "Conv":
            names.append(node.input[0])
        if node.output[0] == last:
            break
    return list(dict.fromkeys(names))


def arrays_in(content: bytes) -> list[Array]:
    """The file's arrays, back from such a graph."""
    constants = onnx.load_from_string(content).graph.initializer
    return [numpy_helper.to_array(each).copy() for each in constants if each.name.startswith(WEIGHTS)]
