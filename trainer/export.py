"""From a torch network to a model file that is calibrated for int8 and known to agree with it."""

import copy
import io
import warnings
from typing import Any

import numpy as np
import onnx
import torch

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError
from fupan.engine.games.game import ON
from fupan.engine.inference.model import METADATA_KEY, Model, ModelInfo
from fupan.engine.inference.planes import sample_planes
from fupan.engine.inference.runtimes import onnx_session
from fupan.engine.rules import Rules
from fupan.trainer.learner import DivergedError
from fupan.trainer.network import Network

CHECKED_STATES = 8


class _Heads(torch.nn.Module):
    def __init__(self, network: torch.nn.Module, heads: list[str]) -> None:
        super().__init__()
        self.network, self.heads = network, heads

    def forward(self, planes: torch.Tensor) -> list[torch.Tensor]:
        outputs = self.network(planes)
        return [outputs[head] for head in self.heads]


class Exporter:
    """Traces a network once. Each export then only puts weights into the graph, under their torch names."""

    def __init__(self, network: torch.nn.Module, rules: Rules, heads: list[str]) -> None:
        self._rules, self._heads, self._probe = rules, heads, sample_planes(rules, 64)
        self._copy = _Heads(copy.deepcopy(network).cpu(), heads).eval()
        widths = {"policy": {1: "moves"}, "ownership": {1: "points"}}
        axes = {head: {0: "batch"} | widths.get(head, {}) for head in heads}
        file = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):
            # Tracing takes a tenth of a second, where torch.export takes several and another package.
            torch.onnx.export(
                self._copy,
                (torch.from_numpy(self._probe[:2]),),
                file,  # type: ignore[arg-type]
                dynamo=False,
                export_params=False,
                keep_initializers_as_inputs=True,  # or weights that start equal would be merged
                do_constant_folding=False,
                opset_version=17,
                input_names=["planes"],
                output_names=heads,
                dynamic_axes=axes | {"planes": {0: "batch", 2: "rows", 3: "columns"}},
            )
        self._skeleton = onnx.load_from_string(file.getvalue())

    def export(
        self, network: torch.nn.Module, training: dict[str, Any], positions: Array | None = None
    ) -> Model:
        """`training` is the account of the model's making. `positions` are planes from its own games."""
        self._copy.network.load_state_dict(network.state_dict())
        weights, graph = self._copy.state_dict(), copy.deepcopy(self._skeleton)
        for tensor in graph.graph.input[1:]:
            graph.graph.initializer.append(
                onnx.numpy_helper.from_array(weights[tensor.name].numpy(), tensor.name)
            )
        del graph.graph.input[1:]
        planes = self._probe if positions is None else positions
        outputs, ranges = self._run(graph, planes)
        self._check(outputs, planes[:CHECKED_STATES])
        # Somebody else's network can be neither rebuilt from its weights nor assumed to suit int8.
        shape, ranges = (network.settings.model_dump(), ranges) if isinstance(network, Network) else ({}, {})
        rules = self._rules
        info = ModelInfo(
            rules.name, rules.size, rules.game.planes_version, self._heads, shape, ranges, training
        )
        onnx.helper.set_model_props(graph, {METADATA_KEY: info.to_json()})
        return Model(graph.SerializeToString(), info)

    def _run(self, graph: onnx.ModelProto, planes: Array) -> tuple[list[Array], dict[str, float]]:
        """The heads' outputs, and the range of each tensor that feeds a 3×3 convolution."""
        wide = {tensor.name for tensor in graph.graph.initializer if tensor.dims[2:] == [3, 3]}
        inputs = [node.input[0] for node in graph.graph.node if wide & set(node.input)]
        first, inner = dict.fromkeys(inputs[:1], 255 / ON), list(dict.fromkeys(inputs[1:]))
        watched = copy.deepcopy(graph)
        watched.graph.output.extend(onnx.ValueInfoProto(name=name) for name in inner)
        outputs = onnx_session(watched.SerializeToString()).run(None, {"planes": planes})
        if not all(np.isfinite(output).all() for output in outputs):
            raise DivergedError("the network's output is not finite")
        ranges = {
            name: max(float(seen.max()), 1e-3)
            for name, seen in zip(inner, outputs[len(self._heads) :], strict=True)
        }
        return outputs[: len(self._heads)], first | ranges  # The planes are bytes already.

    def _check(self, outputs: list[Array], planes: Array) -> None:
        with torch.no_grad():
            expected = [output.numpy() for output in self._copy(torch.from_numpy(planes))]
        for head, ours, theirs in zip(self._heads, expected, outputs, strict=True):
            if np.abs(theirs[: len(ours)] - ours).max() > 1e-3 * max(1, np.abs(ours).max()):
                raise FupanError(f"the exported model disagrees with torch in its {head} head")


def exported_weights(model: Model) -> dict[str, torch.Tensor]:
    """The network's state, as an Exporter put it into the file."""
    return {
        tensor.name.removeprefix("network."): torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy())
        for tensor in onnx.load_from_string(model.content).graph.initializer
    }
