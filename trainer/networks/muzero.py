"""MuZero (Schrittwieser et al., 2020): what its networks share, and the one for boards."""

from abc import ABC, abstractmethod

import torch
from torch import Tensor, nn

from fupan.engine.encoders import Encoder
from fupan.engine.games.symmetry import FLIP_COLUMNS, FLIP_ROWS, TRANSPOSE
from fupan.trainer.config.sections import NetworkSettings
from fupan.trainer.networks.board import Convolution, Heads, Network, tower


def min_max_scaled(features: Tensor) -> Tensor:
    """Each sample's features, stretched over [0, 1]."""
    axes = tuple(range(1, features.ndim))
    lowest = features.amin(axes, keepdim=True)
    highest = features.amax(axes, keepdim=True)
    return (features - lowest) / (highest - lowest + 1e-5)


def with_half_gradient(hidden: Tensor) -> Tensor:
    return (hidden + hidden.detach()) / 2


class MuZero(nn.Module, ABC):
    """Its `forward` is representation and prediction, and has `hidden` among its heads."""

    @abstractmethod
    def join(self, hidden: Tensor, moves: Tensor) -> Tensor:
        """The dynamics' one input."""

    @abstractmethod
    def recurrent_inference(self, joined: Tensor) -> Heads:
        """Dynamics and prediction."""

    def recurrent_heads(self, heads: list[str]) -> list[str]:
        """Those that a search needs of `recurrent_inference`, given those of `forward`."""
        return [head for head in heads if head in ("policy", "value", "score", "hidden")]

    def unroll(self, planes: Tensor, moves: list[Tensor]) -> list[Heads]:
        """The heads at the start, and after each of the moves."""
        steps: list[Heads] = [self(planes)]
        for step, move in enumerate(moves):
            hidden = steps[-1]["hidden"]
            if step > 0:
                hidden = with_half_gradient(hidden)
            steps.append(self.recurrent_inference(self.join(hidden, move)))
        return steps


class Projector(nn.Module):
    """The two small networks that EfficientZero's consistency loss compares hidden states through."""

    def __init__(self, channels: int) -> None:
        super().__init__()
        self.channels = channels
        self.project = self._two_layers()
        self.predict = self._two_layers()

    def _two_layers(self) -> nn.Sequential:
        width = self.channels
        return nn.Sequential(nn.Linear(width, width), nn.LayerNorm(width), nn.ReLU(), nn.Linear(width, width))

    def _by_point(self, hidden: Tensor) -> Tensor:
        """[batch, points, channels]. A task's hidden state has one point, and may have a memory after it."""
        return hidden[:, : self.channels].reshape(len(hidden), self.channels, -1).mT

    def forward(self, imagined: Tensor, seen: Tensor) -> Heads:
        predicted = self.predict(self.project(self._by_point(imagined)))
        return {"predicted": predicted, "projected": self.project(self._by_point(seen)).detach()}


class BoardMuZero(Network, MuZero):
    """A hidden state is a board of features, turned toward the side to move as the input is."""

    def __init__(self, encoder: Encoder, settings: NetworkSettings, heads: list[str]) -> None:
        super().__init__(encoder, settings, heads)
        channels = settings.channels
        self.white_view = encoder.game.white_view
        self.kinds = 1 + len(encoder.game.steps)  # of move
        self.dynamics_stem = Convolution(channels + self.kinds + 1, channels, 3, settings.batch_norm)
        self.dynamics_blocks = tower(settings, settings.dynamics_blocks)

    def predict(self, features: Tensor) -> Heads:
        hidden = min_max_scaled(features)
        return super().predict(hidden) | {"hidden": hidden}

    def join(self, hidden: Tensor, moves: Tensor) -> Tensor:
        count, _, rows, columns = hidden.shape
        marks = nn.functional.one_hot(moves, self.kinds * rows * columns + 1).to(hidden.dtype)
        extra = marks[:, -1, None, None, None].expand(count, 1, rows, columns)
        return torch.cat([hidden, marks[:, :-1].reshape(count, self.kinds, rows, columns), extra], 1)

    def recurrent_inference(self, joined: Tensor) -> Heads:
        """It first turns the board toward the other side, whose move it will be."""
        if self.white_view & TRANSPOSE:
            joined = joined.transpose(2, 3)
        axes = [axis for axis, flip in ((2, FLIP_ROWS), (3, FLIP_COLUMNS)) if self.white_view & flip]
        if axes:
            joined = joined.flip(axes)
        joined = joined.contiguous(memory_format=torch.channels_last)
        return self.predict(self.dynamics_blocks(self.dynamics_stem(joined)))
