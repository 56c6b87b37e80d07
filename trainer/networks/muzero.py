"""MuZero (Schrittwieser et al., 2020): what its networks share, and the one for boards."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from fupan.engine.games.game import Game
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE
from fupan.trainer.config.settings import NetworkSettings
from fupan.trainer.networks.board import Network, convolution, tower

Heads = dict[str, Tensor]


def min_max_scaled(features: Tensor) -> Tensor:
    """Each sample's features, stretched over [0, 1]."""
    axes = tuple(range(1, features.ndim))
    lowest, highest = features.amin(axes, keepdim=True), features.amax(axes, keepdim=True)
    return (features - lowest) / (highest - lowest + 1e-5)


def with_half_gradient(hidden: Tensor) -> Tensor:
    return (hidden + hidden.detach()) / 2


class MuZero(nn.Module, ABC):
    """Its `forward` is representation and prediction, and has `hidden` among its heads."""

    @abstractmethod
    def join(self, hidden: Tensor, moves: Tensor) -> Tensor:
        """The dynamics' one input."""

    @abstractmethod
    def imagine(self, joined: Tensor) -> Heads:
        """Dynamics and prediction."""

    def unroll(self, planes: Tensor, moves: list[Tensor]) -> list[Heads]:
        """The heads at the start, and after each of the moves."""
        steps: list[Heads] = [self(planes)]
        for move in moves:
            hidden = steps[-1]["hidden"]
            steps.append(self.imagine(self.join(with_half_gradient(hidden) if steps[1:] else hidden, move)))
        return steps


class Projector(nn.Module):
    """The two small networks that EfficientZero's consistency loss compares hidden states through."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels = channels
        self.project, self.predict = (
            nn.Sequential(
                nn.Linear(channels, channels),
                nn.LayerNorm(channels),
                nn.ReLU(),
                nn.Linear(channels, channels),
            )
            for _ in range(2)
        )

    def forward(self, imagined: Tensor, seen: Tensor) -> Heads:
        """From two hidden states to [batch, points, channels] each. A task's have one point."""
        imagined, seen = (
            each[:, : self.channels].reshape(len(each), self.channels, -1).mT for each in (imagined, seen)
        )
        return {"predicted": self.predict(self.project(imagined)), "projected": self.project(seen).detach()}


class BoardMuZero(Network, MuZero):
    """A hidden state is a board of features, turned toward the side to move as the input is."""

    def __init__(self, game: Game, settings: NetworkSettings, heads: list[str]) -> None:
        super().__init__(game, settings, heads)
        self.turn, self.kinds, channels = game.white_view, 1 + len(game.steps), settings.channels
        self.dynamics_stem = convolution(channels + self.kinds + 1, channels, 3, settings.batch_norm)
        self.dynamics_blocks = tower(settings, settings.dynamics_blocks)

    def predict(self, features: Tensor) -> Heads:
        hidden = min_max_scaled(features)
        return super().predict(hidden) | {"hidden": hidden}

    def join(self, hidden: Tensor, moves: Tensor) -> Tensor:
        count, _, size, _ = hidden.shape
        marks = nn.functional.one_hot(moves, self.kinds * size**2 + 1).to(hidden.dtype)
        extra = marks[:, -1, None, None, None].expand(count, 1, size, size)
        return torch.cat([hidden, marks[:, :-1].reshape(count, self.kinds, size, size), extra], 1)

    def imagine(self, joined: Tensor) -> Heads:
        if self.turn & TRANSPOSE:
            joined = joined.transpose(2, 3)
        if axes := [axis for axis, flip in ((2, FLIP_ROWS), (3, FLIP_COLUMNS)) if self.turn & flip]:
            joined = joined.flip(axes)
        joined = joined.contiguous(memory_format=torch.channels_last)
        return self.predict(self.dynamics_blocks(self.dynamics_stem(joined).relu_()))
