"""From a KataGo network in torch to a model file."""

from typing import Any

import onnx
import torch

from fupan.engine.inference.backends import BACKENDS, REFERENCE
from fupan.engine.inference.calibration import Calibration
from fupan.engine.inference.conversion import network_metadata, play_games
from fupan.engine.inference.metadata import METADATA_KEY, ModelInfo
from fupan.engine.inference.model import Model
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.learner import DivergedError
from fupan.trainer.learning.tracing import CHECKED_STATES, check_against_torch
from fupan.trainer.networks.katago import KataGoNetwork
from fupan.trainer.runs.katago_files import tuned_name


class KataGoExporter:
    """Its models are calibrated as a converted network is, so that int8 suits every board and rule set."""

    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._examples = domain_of(settings).input_format().examples

    def export(
        self, network: torch.nn.Module, training: dict[str, Any], positions: Array | None = None
    ) -> Model:
        """The arguments are those of `Exporter.export`."""
        assert isinstance(network, KataGoNetwork)
        file = network.file()
        graph = network.graph()
        calibration = Calibration(graph)
        play_games(calibration, file, quiet=True)
        if not calibration.is_finite():
            raise DivergedError("the network's output is not finite")
        is_trained = self._settings.stage_at(training["iteration"]) == "train"
        info = ModelInfo(
            size=self._settings.game.size,
            heads=graph.heads,
            training=training | {"name": tuned_name(file) if is_trained else file.name},
            **network_metadata(file),
            **calibration.metadata(),
        )
        onnx.helper.set_model_props(graph.proto, {METADATA_KEY: info.to_json()})
        model = Model(graph.proto.SerializeToString(), info)
        _check(model, network, (self._examples if positions is None else positions)[:CHECKED_STATES])
        return model


def _check(model: Model, network: KataGoNetwork, inputs: Array) -> None:
    found = BACKENDS[REFERENCE](model.graph, inputs.shape[1:], 1)(inputs)
    with torch.no_grad():
        expected = network(torch.from_numpy(inputs).to(next(network.parameters()).device))
    for head, output in found.items():
        check_against_torch(head, output, expected[head].cpu().numpy())
