"""Somebody's own PyTorch network, fitted with the regret heads. docs/finetuning.md has the interface."""

import copy
import runpy
from pathlib import Path

import torch
from torch import Tensor, nn

from fupan.engine.encoders import ON, sample_planes
from fupan.engine.inference.trial import first_line
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.settings import Settings
from fupan.trainer.networks.board import RegretHead

HIDDEN = 64


def load_own_network(reference: str) -> nn.Module:
    """Run the file of `FILE.py:FUNCTION`, and call the function."""
    file, _, function = reference.rpartition(":")
    if not Path(file).is_file():
        raise FupanError(f"there is no file {file}")
    try:
        network = runpy.run_path(file)[function]()
    except Exception as error:  # Their code may raise anything.
        raise FupanError(f"{reference} failed: {type(error).__name__}: {first_line(error)}") from error
    if not isinstance(network, nn.Module):
        raise FupanError(f"{reference} must return a torch.nn.Module, not a {type(network).__name__}")
    return network


def _pooled(features: Tensor) -> Tensor:
    return torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1) if features.ndim == 4 else features


class OwnNetwork(nn.Module):
    def __init__(self, theirs: nn.Module, settings: Settings) -> None:
        super().__init__()
        if settings.loss.ownership or settings.loss.score or settings.loss.reply:
            raise FupanError("your network has no ownership, score or reply head; leave those losses at 0")
        if settings.selfplay.exploration or settings.network.kind == "muzero":
            raise FupanError("your network has neither a head for selfplay.exploration nor muzero's dynamics")
        self.theirs, rules = copy.deepcopy(theirs).cpu().eval(), settings.game.rules
        try:
            with torch.no_grad():
                policy, value, features = self.theirs(torch.from_numpy(sample_planes(rules, 2)).float() / ON)
            shapes = [tuple(each.shape) for each in (policy, value.flatten(), _pooled(features))]
        except Exception as error:
            expected = f"[batch, {rules.game.planes}, {rules.size}, {rules.size}]"
            expected += " and return policy, value and features"
            raise FupanError(f"your network must take {expected}: {first_line(error)}") from error
        if shapes[:2] != [(2, rules.moves), (2,)] or len(shapes[2]) != 2:
            raise FupanError(
                f"your network must return [batch, {rules.moves}], [batch] and features, not {shapes}"
            )
        self.regret_head = RegretHead(shapes[2][1], HIDDEN) if "rank" in settings.heads else None

    def forward(self, planes: Tensor) -> dict[str, Tensor]:
        policy, value, features = self.theirs(planes.float() / ON)
        heads = {"policy": policy, "value": value.flatten()}
        return heads if self.regret_head is None else heads | self.regret_head(_pooled(features))
