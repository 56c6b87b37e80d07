"""The residual network. It is convolutional with pooled heads, so one set of weights plays every size."""

import torch
from torch import Tensor, nn

from fupan.engine.games.game import ON, Game
from fupan.trainer.settings import NetworkSettings


def convolution(inputs: int, outputs: int, width: int) -> nn.Sequential:
    return nn.Sequential(nn.Conv2d(inputs, outputs, width, padding=width // 2, bias=False), nn.BatchNorm2d(outputs))


def perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


def pool(features: Tensor) -> Tensor:
    """[batch, channels, size, size] to [batch, 2 × channels]: each channel's mean and maximum."""
    return torch.cat([features.mean((2, 3)), features.amax((2, 3))], 1)


class ResidualBlock(nn.Module):
    def __init__(self, channels: int) -> None:
        super().__init__()
        self.first, self.second = convolution(channels, channels, 3), convolution(channels, channels, 3)

    def forward(self, features: Tensor) -> Tensor:
        return torch.relu(features + self.second(self.first(features).relu()))


class Network(nn.Module):
    def __init__(self, game: Game, settings: NetworkSettings, regret_heads: bool) -> None:
        super().__init__()
        channels, self.planes = settings.channels, game.plain_planes
        self.stem = convolution(self.planes, channels, 3)
        self.blocks = nn.Sequential(*(ResidualBlock(channels) for _ in range(settings.blocks)))
        self.point_head = nn.Conv2d(channels, 1, 1)
        self.neck = convolution(channels, channels, 1)
        self.board_head = perceptron(2 * channels, 2 * channels, 2)
        self.regret_head = perceptron(2 * channels, channels, 2) if regret_heads else None

    def forward(self, planes: Tensor) -> dict[str, Tensor]:
        """From bytes [batch, planes, size, size] to the heads that docs/formats.md lists."""
        inputs = (planes[:, : self.planes].float() / ON).contiguous(memory_format=torch.channels_last)
        features = self.blocks(self.stem(inputs).relu())
        summary = pool(self.neck(features).relu())
        board = self.board_head(summary)
        heads = {
            "policy": torch.cat([self.point_head(features).flatten(1), board[:, :1]], 1),
            "value": board[:, 1].tanh(),
        }
        if self.regret_head is not None:
            regret = self.regret_head(summary)
            heads |= {"rank": regret[:, 0], "regret": 4 * (regret[:, 1] - 1.5).sigmoid()}
        return heads
