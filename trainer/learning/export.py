"""From a torch network to a model file that is calibrated for int8 and known to agree with it."""

import base64
import copy
import io
import warnings
from typing import Any

import numpy as np
import onnx
import torch

from fupan.engine.encoders import ON, find_encoder, sample_planes
from fupan.engine.inference.backends import INPUT
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.engine.inference.model import (
    DYNAMICS_KEY,
    METADATA_KEY,
    OBSERVATIONS_VERSION,
    Model,
    ModelInfo,
)
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.settings import Settings
from fupan.trainer.learning.learner import DivergedError
from fupan.trainer.networks.board import Network
from fupan.trainer.networks.muzero import MuZero

CHECKED_STATES = 8


class _Heads(torch.nn.Module):
    def __init__(self, network: torch.nn.Module, method: str, heads: list[str]) -> None:
        super().__init__()
        self.network, self.method, self.heads = network, method, heads

    def forward(self, planes: torch.Tensor) -> list[torch.Tensor]:
        outputs = getattr(self.network, self.method)(planes)
        return [outputs[head] for head in self.heads]


class Tracing:
    """One of a network's methods, traced once. `graph` only puts weights in, under their torch names."""

    def __init__(self, module: _Heads, probe: Array, any_size: bool) -> None:
        self._module, self.heads = module.eval(), module.heads
        board = {2: "rows", 3: "columns"}
        widths = {INPUT: board, "hidden": board, "ownership": {1: "points"}}
        widths |= {"policy": {1: "moves"}, "explore": {1: "moves"}}
        axes = {
            name: {0: "batch"} | (widths.get(name, {}) if any_size else {}) for name in (INPUT, *self.heads)
        }
        file = io.BytesIO()
        with warnings.catch_warnings(action="ignore"):
            # Tracing takes a tenth of a second, where torch.export takes several and another package.
            torch.onnx.export(
                module,
                (torch.from_numpy(probe[:2]),),
                file,  # type: ignore[arg-type]
                dynamo=False,
                export_params=False,
                keep_initializers_as_inputs=True,  # or weights that start equal would be merged
                do_constant_folding=False,
                opset_version=17,
                input_names=[INPUT],
                output_names=self.heads,
                dynamic_axes=axes,
            )
        self._skeleton = onnx.load_from_string(file.getvalue())

    def graph(self, inputs: Array, highest_input: float) -> tuple[onnx.ModelProto, dict[str, float]]:
        """With the range, on `inputs`, of each tensor that feeds a 3×3 convolution."""
        weights, model = self._module.state_dict(), copy.deepcopy(self._skeleton)
        for tensor in model.graph.input[1:]:
            model.graph.initializer.append(
                onnx.numpy_helper.from_array(weights[tensor.name].numpy(), tensor.name)
            )
        del model.graph.input[1:]
        wide = {tensor.name for tensor in model.graph.initializer if tensor.dims[2:] == [3, 3]}
        feeds = [node.input[0] for node in model.graph.node if wide & set(node.input)]
        inner, watched = list(dict.fromkeys(feeds[1:])), copy.deepcopy(model)
        watched.graph.output.extend(onnx.ValueInfoProto(name=name) for name in inner)
        outputs = onnx_session(watched.SerializeToString()).run(None, {INPUT: inputs})
        if not all(np.isfinite(output).all() for output in outputs):
            raise DivergedError("the network's output is not finite")
        self._check(outputs[: len(self.heads)], inputs[:CHECKED_STATES])
        seen = zip(inner, outputs[len(self.heads) :], strict=True)
        ranges = {name: max(float(values.max()), 1e-3) for name, values in seen}
        return model, dict.fromkeys(feeds[:1], highest_input) | ranges

    def _check(self, outputs: list[Array], inputs: Array) -> None:
        with torch.no_grad():
            expected = [output.numpy() for output in self._module(torch.from_numpy(inputs))]
        for head, ours, theirs in zip(self.heads, expected, outputs, strict=True):
            if np.abs(theirs[: len(ours)] - ours).max() > 1e-3 * max(1, np.abs(ours).max()):
                raise FupanError(f"the exported model disagrees with torch in its {head} head")


class Exporter:
    def __init__(self, network: torch.nn.Module, settings: Settings) -> None:
        self._settings, self._copy = settings, copy.deepcopy(network).cpu().eval()
        board, self._task = not settings.game.is_task, dict[str, Any]()
        if board:
            self._probe = sample_planes(settings.game.rules, 64)
        else:
            environment = settings.task_played.open()
            self._probe = np.stack([environment.observation] * 2)
            self._task = {"actions": environment.actions}
            self._task |= settings.task.model_dump(include={"frames", "discount", "least_span"})
        self._first = Tracing(_Heads(self._copy, "forward", settings.heads), self._probe, board)
        self._second = None
        if isinstance(self._copy, MuZero):
            heads = [head for head in settings.heads if head in ("policy", "value", "score", "hidden")]
            imagining = _Heads(self._copy, "imagine", heads + ["reward"] * (not board))
            self._second = Tracing(imagining, self._joined(self._probe), board)

    def _joined(self, planes: Array) -> Array:
        """Inputs for the dynamics: each state's hidden state with its likeliest move, and the step after."""
        assert isinstance(self._copy, MuZero)
        with torch.no_grad():
            heads = self._copy(torch.from_numpy(planes[: 8 * CHECKED_STATES]))
            first = self._copy.join(heads["hidden"], heads["policy"].argmax(1))
            heads = self._copy.imagine(first)
            return torch.cat([first, self._copy.join(heads["hidden"], heads["policy"].argmax(1))]).numpy()

    def export(
        self, network: torch.nn.Module, training: dict[str, Any], positions: Array | None = None
    ) -> Model:
        """`training` is the account of the model's making. `positions` are inputs from its own play."""
        self._copy.load_state_dict(network.state_dict())
        settings, planes = self._settings, self._probe if positions is None else positions
        # A user's network cannot be rebuilt from its weights, and only our towers are known to suit int8.
        ours, for_int8 = isinstance(network, Network | MuZero), isinstance(network, Network)
        graph, ranges = self._first.graph(planes, 255 / ON)
        dynamics, about_dynamics = b"", {}
        if self._second:
            second, later_ranges = self._second.graph(self._joined(planes), 1)
            dynamics = second.SerializeToString()
            about_dynamics = {"heads": self._second.heads, "ranges": later_ranges if for_int8 else {}}
        info = ModelInfo(
            game=settings.game.name,
            size=settings.game.size,
            planes_version=OBSERVATIONS_VERSION if self._task else find_encoder(settings.game.name).version,
            heads=settings.heads,
            network=settings.network.model_dump() if ours else {},
            ranges=ranges if for_int8 else {},
            training=training,
            dynamics=about_dynamics,
            task=self._task,
        )
        second_graph = {DYNAMICS_KEY: base64.b64encode(dynamics).decode()} if dynamics else {}
        onnx.helper.set_model_props(graph, {METADATA_KEY: info.to_json()} | second_graph)
        return Model(graph.SerializeToString(), info, dynamics)


def exported_weights(model: Model) -> dict[str, torch.Tensor]:
    """The network's state, as an Exporter put it into the file."""
    return {
        tensor.name.removeprefix("network."): torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy())
        for content in (model.content, model.dynamics)
        for tensor in onnx.load_from_string(content).graph.initializer
    }
