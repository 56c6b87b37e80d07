"""Reading an ONNX graph, with a few of its patterns rewritten to take fewer passes over the board."""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from typing import Any, NamedTuple

import onnx
from torch import Tensor

from fupan.engine.inference.backends.interface import UnsupportedGraphError
from fupan.engine.inference.backends.pytorch.operators import LEADING_TENSORS, OPERATORS
from fupan.engine.system.arrays import Array


class Node(NamedTuple):
    """One of the `OPERATORS`, with the names of its tensors. An input that is left out has an empty one."""

    kind: str
    inputs: Sequence[str]
    outputs: Sequence[str]
    attributes: Mapping[str, Any] = {}

    @property
    def tensor_count(self) -> int:
        """The inputs after so many describe a shape, and the operator takes them as lists."""
        return LEADING_TENSORS.get(self.kind, len(self.inputs))

    def run(self, inputs: Sequence[Tensor | None]) -> dict[str, Tensor]:
        lists = [None if each is None else each.tolist() for each in inputs[self.tensor_count :]]
        result = OPERATORS[self.kind](*inputs[: self.tensor_count], *lists, **self.attributes)
        return dict(zip(self.outputs, [result] if isinstance(result, Tensor) else result, strict=True))


def read_weights(graph: onnx.GraphProto) -> dict[str, Array]:
    return {tensor.name: onnx.numpy_helper.to_array(tensor) for tensor in graph.initializer}


def read_nodes(graph: onnx.GraphProto) -> list[Node]:
    """In an order in which they can be run."""
    nodes = [new for node in graph.node for new in _rewritten(_read_node(node))]
    for node in nodes:
        if node.kind not in OPERATORS:
            raise UnsupportedGraphError(f"it has the operator {node.kind}")
    return _with_mul_adds(nodes, [output.name for output in graph.output])


def _read_node(node: onnx.NodeProto) -> Node:
    attributes = {}
    for attribute in node.attribute:
        value = onnx.helper.get_attribute_value(attribute)
        is_tensor = isinstance(value, onnx.TensorProto)
        attributes[attribute.name] = onnx.numpy_helper.to_array(value).copy() if is_tensor else value
    return Node(node.op_type, list(node.input), list(node.output), attributes)


def _rewritten(node: Node) -> Iterator[Node]:
    if node.kind == "BatchNormalization":
        yield from _batch_norm(node)
    elif node.kind == "Mul" and node.inputs[0] == node.inputs[1]:
        yield Node("Square", node.inputs[:1], node.outputs)  # In half precision 256² would overflow.
    else:
        yield node


def _batch_norm(node: Node) -> Iterator[Node]:
    """As a gain and a shift, which depend on the weights alone, and so are worked out only once."""
    features, scale, bias, mean, variance = node.inputs
    (output,) = node.outputs
    gain = f"{output}/gain"
    shift = f"{output}/shift"
    epsilon = {"epsilon": node.attributes.get("epsilon", 1e-5)}
    yield Node("GainAndShift", [scale, bias, mean, variance], [gain, shift], epsilon)
    yield Node("MulAddByChannel", [features, gain, shift], [output])


def _with_mul_adds(nodes: list[Node], outputs: list[str]) -> list[Node]:
    """A product that only the next node reads, and adds to, is made one node with it."""
    readers = Counter([*outputs, *(name for node in nodes for name in node.inputs)])
    merged: list[Node] = []
    for node in nodes:
        last = merged[-1] if merged else node
        follows_a_product = last.kind == "Mul" and node.kind == "Add" and node.inputs[0] == last.outputs[0]
        if follows_a_product and readers[node.inputs[0]] == 1:
            merged[-1] = Node("MulAdd", [*last.inputs, node.inputs[1]], node.outputs)
        else:
            merged.append(node)
    return merged
