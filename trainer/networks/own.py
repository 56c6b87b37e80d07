"""Somebody's own PyTorch network, fitted with the regret heads. docs/extending.md has the interface."""

import copy
import runpy
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

import torch
from torch import Tensor, nn

from fupan.engine.encoders import ON, sample_states
from fupan.engine.system.errors import FupanError, first_line
from fupan.engine.system.plugins import PluginError, check_options, reporting_faults
from fupan.trainer.config.plugins import NETWORK
from fupan.trainer.config.settings import Settings
from fupan.trainer.networks.board import Heads, RegretHead

REGRET_HIDDEN_UNITS = 64
PROBE_BATCH = 2
PLAIN_OUTPUTS = ("policy", "value", "features")


def load_own_network(reference: str, seed: int = 0) -> nn.Module:
    """Run the file of `FILE.py:FUNCTION`, and call the function. `seed` decides any weights that it draws."""
    file, _, function = reference.rpartition(":")
    if not Path(file).is_file():
        raise FupanError(f"there is no file {file}")
    try:
        with torch.random.fork_rng(devices=[]):
            torch.manual_seed(seed)
            network = runpy.run_path(file)[function]()
    except Exception as error:  # Their code may raise anything.
        raise FupanError(f"{reference} failed: {type(error).__name__}: {first_line(error)}") from error
    if not isinstance(network, nn.Module):
        raise FupanError(f"{reference} must return a torch.nn.Module, not a {type(network).__name__}")
    return network


class NetworkShape(NamedTuple):
    """What a user's `network.kind` is built for."""

    planes: int
    rows: int
    columns: int
    moves: int
    blocks: int
    channels: int
    """It and `blocks` are the settings', for the network to use or ignore."""


@reporting_faults()
def network_of_own_kind(settings: Settings) -> "OwnNetwork":
    """An untrained one."""
    network = settings.network
    rules = settings.game.rules
    encoder = settings.encoder
    planes = encoder.planes if network.knowledge else encoder.plain_planes
    shape = NetworkShape(planes, *rules.board.shape, rules.moves, network.blocks, network.channels)
    build = NETWORK.load(network.kind, settings.own_code)
    if not callable(build):
        raise PluginError(f"{network.kind} must be a class or a function that makes a torch.nn.Module")
    check_options(network.kind, build, ["shape"], network.options)
    theirs = build(shape, **network.options)
    if not isinstance(theirs, nn.Module):
        raise PluginError(f"{network.kind} must make a torch.nn.Module, not a {type(theirs).__name__}")
    return OwnNetwork(theirs, settings, planes)


def _pooled(features: Tensor) -> Tensor:
    """[batch, features]: a board of features becomes each channel's mean and maximum."""
    if features.ndim != 4:
        return features
    return torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1)


def _named(outputs: Sequence[Tensor] | Heads) -> Heads:
    """A user's outputs, under our names and in our shapes."""
    theirs = outputs if isinstance(outputs, dict) else dict(zip(PLAIN_OUTPUTS, outputs, strict=True))
    heads = {
        "policy": theirs["policy"],
        "value": theirs["value"].flatten(),
        "features": _pooled(theirs["features"]),
    }
    if "ownership" in theirs:
        heads["ownership_logits"] = theirs["ownership"].flatten(1)
        heads["ownership"] = heads["ownership_logits"].tanh()
    if "score" in theirs:
        heads["score"] = theirs["score"].flatten()
    if "reply" in theirs:
        heads["reply"] = theirs["reply"]
    return heads


def _count_features(network: nn.Module, planes: Tensor, settings: Settings) -> int:
    """Check that the network has the interface, and return how many features the regret heads get from it."""
    rules = settings.game.rules
    try:
        with torch.no_grad():
            shapes = {name: tuple(head.shape) for name, head in _named(network(planes)).items()}
    except Exception as error:  # Their code may raise anything.
        raise FupanError(
            f"your network must take [batch, {', '.join(map(str, planes.shape[1:]))}] "
            f"and return policy, value and features: {first_line(error)}"
        ) from error
    plain = [shapes[name] for name in PLAIN_OUTPUTS]
    policy, value, features = plain
    if policy != (PROBE_BATCH, rules.moves) or value != (PROBE_BATCH,) or len(features) != 2:
        raise FupanError(
            f"your network must return [batch, {rules.moves}], [batch] and features, not {plain}"
        )
    for head, sides in {"ownership": [rules.points], "score": [], "reply": [rules.moves]}.items():
        if getattr(settings.loss, head) and shapes.get(head) != (PROBE_BATCH, *sides):
            wanted = ", ".join(map(str, ["batch", *sides]))
            raise FupanError(f"your network has no {head} head of [{wanted}]; leave loss.{head} at 0")
    return int(features[1])


class OwnNetwork(nn.Module):
    """A copy of the user's network, whose outputs are named as ours are."""

    def __init__(self, theirs: nn.Module, settings: Settings, planes: int | None = None) -> None:
        """It reads the first so many `planes`, or all."""
        super().__init__()
        if settings.selfplay.exploration or settings.network.kind == "muzero":
            raise FupanError("your network has neither a head for selfplay.exploration nor muzero's dynamics")
        if set(settings.finetune.rehearsal_sizes) - {settings.game.size}:
            raise FupanError("your network plays one size of board, so it takes no finetune.rehearsal_sizes")
        self.planes = planes or settings.encoder.planes
        self.theirs = copy.deepcopy(theirs).cpu().eval()
        examples = settings.encoder.encode(sample_states(settings.game.rules, PROBE_BATCH))
        features = _count_features(self.theirs, self._inputs(torch.from_numpy(examples)), settings)
        self.regret_head = RegretHead(features, REGRET_HIDDEN_UNITS) if "rank" in settings.heads else None

    def _inputs(self, planes: Tensor) -> Tensor:
        return planes[:, : self.planes].float() / ON

    def forward(self, planes: Tensor) -> Heads:
        heads = _named(self.theirs(self._inputs(planes)))
        features = heads.pop("features")
        if self.regret_head is not None:
            heads |= self.regret_head(features)
        return heads
