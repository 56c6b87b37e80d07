"""Somebody's own PyTorch network, fitted with the regret heads. docs/finetuning.md has the interface."""

import copy
import runpy
from pathlib import Path

import torch
from torch import Tensor, nn

from fupan.engine.encoders import ON, sample_planes
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError, first_line
from fupan.trainer.config.settings import Settings
from fupan.trainer.networks.board import RegretHead

REGRET_HIDDEN_UNITS = 64
PROBE_BATCH = 2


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


def _pooled(features: Tensor) -> Tensor:
    """[batch, features]: a board of features becomes each channel's mean and maximum."""
    if features.ndim != 4:
        return features
    return torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1)


def _count_features(network: nn.Module, rules: Rules) -> int:
    """Check that the network has the interface, and return how many features the regret heads get from it."""
    planes = torch.from_numpy(sample_planes(rules, PROBE_BATCH)).float() / ON
    try:
        with torch.no_grad():
            policy, value, features = network(planes)
        shapes = [tuple(output.shape) for output in (policy, value.flatten(), _pooled(features))]
    except Exception as error:  # Their code may raise anything.
        raise FupanError(
            f"your network must take [batch, {', '.join(map(str, planes.shape[1:]))}] "
            f"and return policy, value and features: {first_line(error)}"
        ) from error
    policy_shape, value_shape, features_shape = shapes
    if (
        policy_shape != (PROBE_BATCH, rules.moves)
        or value_shape != (PROBE_BATCH,)
        or len(features_shape) != 2
    ):
        raise FupanError(
            f"your network must return [batch, {rules.moves}], [batch] and features, not {shapes}"
        )
    return int(features_shape[1])


class OwnNetwork(nn.Module):
    """A copy of the user's network, whose outputs are named as ours are."""

    def __init__(self, theirs: nn.Module, settings: Settings) -> None:
        super().__init__()
        if settings.loss.ownership or settings.loss.score or settings.loss.reply:
            raise FupanError("your network has no ownership, score or reply head; leave those losses at 0")
        if settings.selfplay.exploration or settings.network.kind == "muzero":
            raise FupanError("your network has neither a head for selfplay.exploration nor muzero's dynamics")
        if set(settings.finetune.rehearsal_sizes) - {settings.game.size}:
            raise FupanError("your network plays one size of board, so it takes no finetune.rehearsal_sizes")
        self.theirs = copy.deepcopy(theirs).cpu().eval()
        features = _count_features(self.theirs, settings.game.rules)
        self.regret_head = RegretHead(features, REGRET_HIDDEN_UNITS) if "rank" in settings.heads else None

    def forward(self, planes: Tensor) -> dict[str, Tensor]:
        policy, value, features = self.theirs(planes.float() / ON)
        heads = {"policy": policy, "value": value.flatten()}
        if self.regret_head is not None:
            heads |= self.regret_head(_pooled(features))
        return heads
