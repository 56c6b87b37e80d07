"""From a KataGo network in torch to a model file."""

import copy
from typing import Any

import torch

from fupan.engine.inference.backends import BACKENDS, REFERENCE
from fupan.engine.inference.conversion import add_metadata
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
        is_trained = self._settings.stage_at(training["iteration"]) == "train"
        name = tuned_name(file) if is_trained else file.name
        info = add_metadata(graph, file, self._settings.game.size, training | {"name": name}, quiet=True)
        if not info:
            raise DivergedError("the network's output is not finite")
        model = Model(graph.proto.SerializeToString(), info)
        _check(model, network, (self._examples if positions is None else positions)[:CHECKED_STATES])
        return model


def _check(model: Model, network: KataGoNetwork, inputs: Array) -> None:
    found = BACKENDS[REFERENCE](model.graph, inputs.shape[1:], 1)(inputs)
    with torch.no_grad():  # A GPU's convolutions round too coarsely for this check.
        expected = copy.deepcopy(network).cpu()(torch.from_numpy(inputs))
    for head, output in found.items():
        check_against_torch(head, output, expected[head].numpy())
