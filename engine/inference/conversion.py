"""From a KataGo network's file to a model's."""

import logging
import time
from pathlib import Path
from typing import Any

import numpy as np
import onnx

from fupan.engine.encoders import Encoder
from fupan.engine.games.game import MAX_SIZE
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import INPUT
from fupan.engine.inference.calibration import LOOKS, Calibration
from fupan.engine.inference.metadata import METADATA_KEY, ModelInfo
from fupan.engine.katago import Network, NetworkFile, read_network
from fupan.engine.katago.graph import NetworkGraph, graph_of
from fupan.engine.system.errors import FupanError

log = logging.getLogger(__name__)

CALIBRATION_GAMES = (
    Rules.of("go", 9),
    Rules.of("go", 9, 6.5, rule_set="japanese"),
    Rules.of("go", 13, -20, rule_set="new-zealand"),
    Rules.of("go", 19, rule_set="chinese"),
)
SECONDS_BETWEEN_REPORTS = 3


def convert(path: Path, training: dict[str, Any]) -> bytes:
    """The content of a model file, calibrated for int8. `training` goes into its metadata."""
    file = read_network(path)
    log.info("converting %s, which is done only once", path.name)
    graph = graph_of(file, INPUT)
    if not add_metadata(graph, file, MAX_SIZE, training | {"name": file.name}):
        raise FupanError(f"{path} is damaged: its weights give numbers that are not finite")
    return bytes(graph.proto.SerializeToString())


def add_metadata(
    graph: NetworkGraph, file: NetworkFile, size: int, training: dict[str, Any], quiet: bool = False
) -> ModelInfo | None:
    """Calibrate the graph of `file`, and make it a model's. None if it gives numbers that are not finite."""
    network = Network.of(file.layout, file.arrays)
    encoder = network.header.encoder
    calibration = Calibration(graph)
    _play_games(calibration, encoder, quiet)
    if not calibration.is_finite():
        return None
    shape = {"kind": "katago", "blocks": network.blocks, "channels": network.channels}
    info = ModelInfo(
        game="go",
        size=size,
        encoder=encoder.name,
        planes_version=encoder.version,
        heads=graph.heads,
        network=shape | {"layout": file.layout},
        training=training,
        channel_ranges=calibration.channel_ranges(),
    )
    onnx.helper.set_model_props(graph.proto, {METADATA_KEY: info.to_json()})
    return info


def _play_games(calibration: Calibration, encoder: Encoder, quiet: bool) -> None:
    """Calibrate on several boards and rule sets. Unless it is `quiet`, it logs its progress."""
    rng = np.random.default_rng(0)
    work = LOOKS * sum(rules.points for rules in CALIBRATION_GAMES)
    done = 0
    reported = time.monotonic()
    for rules in CALIBRATION_GAMES:
        for _ in calibration.play(rules, encoder, rng):
            done += rules.points
            if not quiet and time.monotonic() > reported + SECONDS_BETWEEN_REPORTS:
                log.info("calibrating it for int8: %d%%", 100 * done // work)
                reported = time.monotonic()
