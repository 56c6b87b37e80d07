"""From a torch network's method to an ONNX graph that agrees with it and is calibrated for int8."""

import copy
import io
import warnings
from typing import NamedTuple

import numpy as np
import onnx
import torch

from fupan.engine.inference.backends import INPUT
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.trainer.learning.learner import DivergedError

CHECKED_STATES = 8
BOARD_AXES = {
    INPUT: {2: "rows", 3: "columns"},
    "hidden": {2: "rows", 3: "columns"},
    "ownership": {1: "points"},
    "policy": {1: "moves"},
    "explore": {1: "moves"},
}
"""Those that grow with the board."""


class CalibratedGraph(NamedTuple):
    """A graph with its weights, and what int8 needs to know of it."""

    proto: onnx.ModelProto
    ranges: dict[str, float]
    """The highest value of each tensor that feeds a 3×3 convolution."""


class _SomeHeads(torch.nn.Module):
    """One of a network's methods, with some of its heads as a list."""

    def __init__(self, network: torch.nn.Module, method: str, heads: list[str]) -> None:
        super().__init__()
        self.network = network
        self.method = method
        self.heads = heads

    def forward(self, planes: torch.Tensor) -> list[torch.Tensor]:
        outputs = getattr(self.network, self.method)(planes)
        return [outputs[head] for head in self.heads]


class TracedMethod:
    """It is traced once. `graph` only puts in the network's present weights, under their torch names."""

    def __init__(
        self, network: torch.nn.Module, method: str, heads: list[str], examples: Array, any_size: bool
    ) -> None:
        self.heads = heads
        self._module = _SomeHeads(network, method, heads).eval()
        axes = {name: {0: "batch"} for name in (INPUT, *heads)}
        if any_size:
            for name in axes:
                axes[name] |= BOARD_AXES.get(name, {})
        file = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):
            # Tracing takes a tenth of a second, where torch.export takes several and another package.
            torch.onnx.export(
                self._module,
                (torch.from_numpy(examples[:2]),),
                file,  # type: ignore[arg-type]
                dynamo=False,
                export_params=False,
                keep_initializers_as_inputs=True,  # or weights that start equal would be merged
                do_constant_folding=False,
                opset_version=17,
                input_names=[INPUT],
                output_names=heads,
                dynamic_axes=axes,
            )
        self._skeleton = onnx.load_from_string(file.getvalue())

    def graph(self, inputs: Array, highest_input: float) -> CalibratedGraph:
        """Calibrated and checked on `inputs`, which can never exceed `highest_input`."""
        proto = self._with_weights()
        feeds = _feeds_of_3x3_convolutions(proto)
        inner_feeds = feeds[1:]  # The first is the input.
        watched = copy.deepcopy(proto)
        watched.graph.output.extend(onnx.ValueInfoProto(name=name) for name in inner_feeds)
        outputs = onnx_session(watched.SerializeToString()).run(None, {INPUT: inputs})
        if not all(np.isfinite(output).all() for output in outputs):
            raise DivergedError("the network's output is not finite")
        self._check_against_torch(outputs[: len(self.heads)], inputs[:CHECKED_STATES])
        ranges = dict.fromkeys(feeds[:1], highest_input)
        for name, values in zip(inner_feeds, outputs[len(self.heads) :], strict=True):
            ranges[name] = max(float(values.max()), 1e-3)
        return CalibratedGraph(proto, ranges)

    def _with_weights(self) -> onnx.ModelProto:
        weights = self._module.state_dict()
        proto = copy.deepcopy(self._skeleton)
        for tensor in proto.graph.input[1:]:
            initializer = onnx.numpy_helper.from_array(weights[tensor.name].numpy(), tensor.name)
            proto.graph.initializer.append(initializer)
        del proto.graph.input[1:]
        return proto

    def _check_against_torch(self, outputs: list[Array], inputs: Array) -> None:
        with torch.no_grad():
            expected = [output.numpy() for output in self._module(torch.from_numpy(inputs))]
        for head, ours, theirs in zip(self.heads, expected, outputs, strict=True):
            check_against_torch(head, theirs[: len(ours)], ours)


def check_against_torch(head: str, exported: Array, in_torch: Array) -> None:
    if np.abs(exported - in_torch).max() > 1e-3 * max(1, np.abs(in_torch).max()):
        raise FupanError(f"the exported model disagrees with torch in its {head} head")


def _feeds_of_3x3_convolutions(proto: onnx.ModelProto) -> list[str]:
    """The tensors' names, each once, in the order of the graph."""
    kernels = {tensor.name for tensor in proto.graph.initializer if tensor.dims[2:] == [3, 3]}
    return list(dict.fromkeys(node.input[0] for node in proto.graph.node if kernels & set(node.input)))
