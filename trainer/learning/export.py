"""From a torch network to a model file, and back to its weights."""

import base64
import copy
from typing import Any

import onnx
import torch

from fupan.engine.encoders import ON
from fupan.engine.inference.metadata import DYNAMICS_KEY, METADATA_KEY, ModelInfo
from fupan.engine.inference.model import Model
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.tracing import TracedMethod
from fupan.trainer.networks.board import Network
from fupan.trainer.networks.muzero import MuZero

DYNAMICS_STATES = 64
"""MuZero's second graph is calibrated on two steps from each of so many."""


class Exporter:
    """Makes a model of one network, again and again as it is trained."""

    def __init__(self, network: torch.nn.Module, settings: Settings) -> None:
        self._settings = settings
        self._copy = copy.deepcopy(network).cpu().eval()
        self._input = domain_of(settings).input_format()
        examples, any_size, _ = self._input
        self._forward = TracedMethod(self._copy, "forward", settings.heads, examples, any_size)
        self._dynamics = None
        if isinstance(self._copy, MuZero):
            heads = self._copy.recurrent_heads(settings.heads)
            examples = _dynamics_inputs(self._copy, examples)
            self._dynamics = TracedMethod(self._copy, "recurrent_inference", heads, examples, any_size)

    def export(
        self, network: torch.nn.Module, training: dict[str, Any], positions: Array | None = None
    ) -> Model:
        """`training` is the account of the model's making. `positions` are inputs from its own play."""
        settings = self._settings
        self._copy.load_state_dict(network.state_dict())
        inputs = self._input.examples if positions is None else positions
        can_be_rebuilt = isinstance(network, Network | MuZero)  # as a user's own cannot
        suits_int8 = isinstance(network, Network)  # Only our towers are known to.
        graph = self._forward.graph(inputs, highest_input=255 / ON)
        properties = {}
        dynamics = b""
        dynamics_info = {}
        if self._dynamics and isinstance(self._copy, MuZero):
            second = self._dynamics.graph(_dynamics_inputs(self._copy, inputs), highest_input=1)
            dynamics = second.proto.SerializeToString()
            dynamics_info = {"heads": self._dynamics.heads, "ranges": second.ranges if suits_int8 else {}}
            properties[DYNAMICS_KEY] = base64.b64encode(dynamics).decode()
        info = ModelInfo(
            game=settings.game.name,
            size=settings.game.size,
            heads=settings.heads,
            network=settings.network.model_dump() if can_be_rebuilt else {},
            ranges=graph.ranges if suits_int8 else {},
            training=training,
            dynamics=dynamics_info,
            **self._input.metadata,
        )
        onnx.helper.set_model_props(graph.proto, {METADATA_KEY: info.to_json()} | properties)
        return Model(graph.proto.SerializeToString(), info, dynamics)


def _dynamics_inputs(network: MuZero, inputs: Array) -> Array:
    """Each state's hidden state with its likeliest move, and the same a step later."""
    with torch.no_grad():
        heads = network(torch.from_numpy(inputs[:DYNAMICS_STATES]))
        first = network.join(heads["hidden"], heads["policy"].argmax(1))
        heads = network.recurrent_inference(first)
        second = network.join(heads["hidden"], heads["policy"].argmax(1))
    return torch.cat([first, second]).numpy()


def exported_weights(model: Model) -> dict[str, torch.Tensor]:
    """The network's state, as an Exporter put it into the file."""
    return {
        tensor.name.removeprefix("network."): torch.from_numpy(onnx.numpy_helper.to_array(tensor).copy())
        for content in (model.content, model.dynamics)
        for tensor in onnx.load_from_string(content).graph.initializer
    }
