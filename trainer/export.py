"""From a torch network to a model file that is known to agree with it."""

import copy
import io
import warnings
from typing import Any

import numpy as np
import onnx
import torch

from fupan.engine.errors import FupanError
from fupan.engine.model import METADATA_KEY, Model, ModelInfo, NetworkEvaluator
from fupan.engine.planes import input_planes
from fupan.engine.position import Position
from fupan.engine.rules import Rules
from fupan.trainer.learner import DivergedError


def _probe(rules: Rules) -> torch.Tensor:
    """The planes of the first positions of an arbitrary game."""
    position, states = Position(rules), []
    for ply in range(5):
        states.append(position.state.copy())
        position.play(position.legal_moves()[-ply % 2])
    return torch.from_numpy(input_planes(rules.game, np.concatenate(states, dtype=rules.game.state)))


def export(network: torch.nn.Module, rules: Rules, training: dict[str, Any]) -> Model:
    """`training` is the account of the model's making that goes into its metadata."""
    network, planes = copy.deepcopy(network).cpu().eval(), _probe(rules)
    with torch.no_grad():
        expected = {head: output.numpy() for head, output in network(planes).items()}
    if not all(np.isfinite(output).all() for output in expected.values()):
        raise DivergedError("the network's output is not finite")
    axes = {head: dict(enumerate(["batch", f"{head}_width"][: expected[head].ndim])) for head in expected}
    file = io.BytesIO()
    with warnings.catch_warnings(action="ignore"):
        # Every iteration exports, and tracing takes a tenth of a second where torch.export takes several.
        torch.onnx.export(
            network,
            (planes[:2],),
            file,  # type: ignore[arg-type]
            dynamo=False,
            opset_version=17,
            input_names=["planes"],
            output_names=list(expected),
            dynamic_axes=axes | {"planes": {0: "batch", 2: "rows", 3: "columns"}},
        )
    info = ModelInfo(rules.name, rules.size, rules.game.planes_version, list(expected), training)
    graph = onnx.load_from_string(file.getvalue())
    onnx.helper.set_model_props(graph, {METADATA_KEY: info.to_json()})
    model = Model(graph.SerializeToString(), info)
    for head, output in NetworkEvaluator(model).outputs(planes.numpy()).items():
        if np.abs(output - expected[head]).max() > 1e-3 * max(1, np.abs(expected[head]).max()):
            raise FupanError(f"the exported model disagrees with torch in its {head} head")
    return model
