"""MuZero for single-player tasks. Its hidden state is a vector, since a CPU can afford dense layers."""

import math

import torch
from torch import Tensor, nn

from fupan.trainer.config.settings import Settings
from fupan.trainer.networks.board import Heads, RegretHead, perceptron
from fupan.trainer.networks.muzero import MuZero, min_max_scaled
from fupan.trainer.networks.scalars import expectation


class DenseBlock(nn.Sequential):
    """A residual block of two dense layers."""

    def __init__(self, width: int) -> None:
        super().__init__(nn.LayerNorm(width), *perceptron(width, width, width))

    def forward(self, input: Tensor) -> Tensor:
        return input + super().forward(input)  # type: ignore[no-any-return,no-untyped-call]


class ScreenEncoder(nn.Sequential):
    """Three strided convolutions, from an Atari screen of 84 × 84 bytes to 7 × 7 cells."""

    def __init__(self, frames: int, width: int) -> None:
        channels = max(8, width // 4)
        super().__init__(
            nn.Conv2d(frames, channels // 2, 8, stride=4),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels // 2, channels, 4, stride=2),
            nn.ReLU(inplace=True),
            nn.Conv2d(channels, channels, 3),
            nn.ReLU(inplace=True),
            nn.Flatten(),
            nn.Linear(7 * 7 * channels, width),
        )

    def forward(self, input: Tensor) -> Tensor:
        screens = input.contiguous(memory_format=torch.channels_last).float() * (1 / 64) - 1
        return super().forward(screens)  # type: ignore[no-any-return,no-untyped-call]


def _vector_encoder(numbers: int, width: int) -> nn.Sequential:
    """A task's numbers come in any units, so they are standardised first."""
    return nn.Sequential(
        nn.Flatten(), nn.BatchNorm1d(numbers, 1e-4, 0.02, affine=False), nn.Linear(numbers, width)
    )


def _undecided(width: int, outputs: int) -> nn.Sequential:
    """A head that starts at zero, so that the first searches follow no accident of the weights."""
    head = nn.Sequential(nn.LayerNorm(width), *perceptron(width, width // 2, outputs))
    for parameter in head[-1].parameters():
        nn.init.zeros_(parameter)
    return head


class ValuePrefix(nn.Module):
    """EfficientZero's reward head: an LSTM that predicts the sum of the rewards since its last reset.

    Its memory rides in the hidden state: the LSTM's two vectors, the sum so far, and the steps so far.
    """

    def __init__(self, width: int, bins: int, horizon: int) -> None:
        super().__init__()
        self.width = width
        self.bins = bins
        self.horizon = horizon
        self.memory = 2 * width + 2
        self.gates = nn.Linear(2 * width, 4 * width)
        self.head = _undecided(width, bins)

    def forward(self, features: Tensor, memory: Tensor) -> tuple[Heads, Tensor]:
        within_horizon = memory[:, -1:] < self.horizon - 0.5
        memory = memory * within_horizon.float()
        output, cell, earlier, count = memory.split([self.width, self.width, 1, 1], 1)
        admit, forget, emit, news = self.gates(torch.cat([features, output], 1)).split(self.width, 1)
        cell = forget.sigmoid() * cell + admit.sigmoid() * news.tanh()
        output = emit.sigmoid() * cell.tanh()
        logits = self.head(output)
        total = expectation(logits, self.bins).detach()[:, None]
        heads = {"reward_logits": logits, "reward": (total - earlier)[:, 0]}
        return heads, torch.cat([output, cell, total, count + 1], 1)


class TaskMuZero(MuZero):
    """Representation, dynamics and prediction, with values and rewards as distributions over bins."""

    def __init__(self, shape: tuple[int, ...], actions: int, settings: Settings) -> None:
        """`shape` is an observation's: [frames, rows, columns] of bytes, or [frames, numbers]."""
        super().__init__()
        self.settings = settings.network
        self.actions = actions
        self.bins = 2 * settings.task.support + 1
        width = self.settings.channels
        horizon = self.settings.value_prefix
        self.stem = (
            ScreenEncoder(shape[0], width) if len(shape) == 3 else _vector_encoder(math.prod(shape), width)
        )
        self.blocks = nn.Sequential(*(DenseBlock(width) for _ in range(self.settings.blocks)))
        self.dynamics_stem = nn.Linear(width + actions, width)
        self.dynamics_blocks = nn.Sequential(
            *(DenseBlock(width) for _ in range(self.settings.dynamics_blocks))
        )
        self.policy_head = _undecided(width, actions)
        self.value_head = _undecided(width, self.bins)
        self.reward_head = ValuePrefix(width, self.bins, horizon) if horizon else _undecided(width, self.bins)
        self.regret_head = RegretHead(width, width // 2) if "rank" in settings.heads else None
        self.explore_head = _undecided(width, actions) if "explore" in settings.heads else None

    def _predict(self, features: Tensor) -> Heads:
        logits = self.value_head(features)
        value = expectation(logits, self.bins)
        return {
            "hidden": features,
            "policy": self.policy_head(features),
            "value_logits": logits,
            "value": value,
        }

    def forward(self, planes: Tensor) -> Heads:
        features = min_max_scaled(self.blocks(self.stem(planes)))
        heads = self._predict(features)
        if isinstance(self.reward_head, ValuePrefix):
            heads["hidden"] = nn.functional.pad(features, (0, self.reward_head.memory))
        if self.regret_head is not None:
            heads |= self.regret_head(features)
        if self.explore_head is not None:
            heads["explore"] = self.explore_head(features.detach())
        return heads

    def recurrent_heads(self, heads: list[str]) -> list[str]:
        return [*super().recurrent_heads(heads), "reward"]

    def join(self, hidden: Tensor, moves: Tensor) -> Tensor:
        return torch.cat([hidden, nn.functional.one_hot(moves, self.actions).to(hidden.dtype)], 1)

    def recurrent_inference(self, joined: Tensor) -> Heads:
        width = self.settings.channels
        actions = self.actions
        before = joined[:, :width]
        memory = joined[:, width:-actions]
        action = joined[:, -actions:]
        # The one number that names the action must be heard beside all of the state's.
        change = self.dynamics_stem(torch.cat([before, action * width**0.5 / 4], 1))
        features = min_max_scaled(self.dynamics_blocks(before + change))
        if isinstance(self.reward_head, ValuePrefix):
            rewards, memory = self.reward_head.forward(features, memory)
            return self._predict(features) | rewards | {"hidden": torch.cat([features, memory], 1)}
        logits = self.reward_head(features)
        return self._predict(features) | {"reward_logits": logits, "reward": expectation(logits, self.bins)}
