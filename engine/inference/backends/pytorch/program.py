"""An ONNX graph, run node by node in torch."""

import onnx
import torch
from torch import Tensor

from fupan.engine.inference.backends.interface import INPUT, Graph, UnsupportedGraphError
from fupan.engine.inference.backends.pytorch.constants import Constants
from fupan.engine.inference.backends.pytorch.nodes import Node, read_nodes, read_weights
from fupan.engine.inference.backends.pytorch.operators import TYPES


class Program:
    """For inputs of one shape, in batches of any size.

    The first call with each size copies constants to the device. Later ones only launch kernels.
    """

    def __init__(self, graph: Graph, device: torch.device, precision: torch.dtype) -> None:
        """`precision` is that of the convolutions over the board."""
        proto = onnx.load_from_string(graph.content).graph
        self.input_type = TYPES[proto.input[0].type.tensor_type.elem_type]
        self._heads = graph.outputs
        self._precision = precision
        self._steps, constant_nodes = _split(read_nodes(proto))
        self._constants = Constants(constant_nodes, read_weights(proto), device)
        self._last_readers = {name: node for node in self._steps for name in node.inputs}

    def take_weights(self, graph: Graph) -> None:
        self._constants.take_weights(read_weights(onnx.load_from_string(graph.content).graph))

    def __call__(self, inputs: Tensor) -> dict[str, Tensor]:
        """Each head's output, in single precision."""
        batch = len(inputs)
        tensors = {INPUT: inputs}
        for node in self._steps:
            if node.kind == "Shape":
                ((name, shape),) = node.run([tensors[node.inputs[0]]]).items()
                self._constants.note_shape(name, batch, shape)
            else:
                tensors |= node.run(self._inputs_of(node, tensors, batch))
            for name in node.inputs:  # Their memory serves the next layers.
                if self._last_readers[name] is node and name not in self._heads:
                    tensors.pop(name, None)
        return {head: tensors[head].float() for head in self._heads}

    def _inputs_of(self, node: Node, tensors: dict[str, Tensor], batch: int) -> list[Tensor | None]:
        precision = self._precision_of(node, [tensors[name] for name in node.inputs if name in tensors])
        inputs: list[Tensor | None] = []
        for place, name in enumerate(node.inputs):
            if not name:
                inputs.append(None)
            elif place >= node.tensor_count:
                inputs.append(self._constants.on_host(name, batch))
            elif name not in tensors:
                inputs.append(self._constants.on_device(name, batch, precision))
            else:
                tensor = tensors[name]
                inputs.append(tensor.to(precision) if tensor.is_floating_point() else tensor)
        return inputs

    def _precision_of(self, node: Node, varying: list[Tensor]) -> torch.dtype:
        """A convolution over the board has the program's. Any other node keeps that of its largest input."""
        if node.kind == "Conv" and varying[0].shape[2:] != (1, 1):
            return self._precision
        floats = [tensor for tensor in varying if tensor.is_floating_point()]
        if not floats:
            return torch.float32
        return max(floats, key=lambda tensor: (tensor.numel(), tensor.element_size())).dtype


def _split(nodes: list[Node]) -> tuple[list[Node], list[Node]]:
    """The nodes that read a tensor which varies with the position, and the others."""
    varying = {INPUT}
    steps = []
    others = []
    for node in nodes:
        if varying.isdisjoint(node.inputs):
            others.append(node)
            continue
        if varying.intersection(node.inputs[node.tensor_count :]):
            raise UnsupportedGraphError(f"the shape that a {node.kind} gives depends on the position")
        steps.append(node)
        if node.kind != "Shape":
            varying.update(node.outputs)
    return steps, others
