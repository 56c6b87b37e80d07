"""A network to train from scratch: `fupan train hex7 --set network.kind=examples/network_kind.py:Plain`."""

import torch
from torch import Tensor, nn

from fupan.trainer import NetworkShape


class Plain(nn.Module):
    """Convolutions with no skip connections, for a game in which stones are placed."""

    def __init__(self, shape: NetworkShape, width: int = 3) -> None:
        super().__init__()
        channels = shape.channels
        self.trunk = nn.Sequential()
        for inputs in [shape.planes] + [channels] * shape.blocks:
            self.trunk.append(nn.Conv2d(inputs, channels, width, padding=width // 2, bias=False))
            self.trunk.append(nn.BatchNorm2d(channels))
            self.trunk.append(nn.ReLU())
        self.points = nn.Conv2d(channels, 1, 1)
        self.board = nn.Linear(channels, 2)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = self.trunk(planes)
        value, extra_move = self.board(features.mean((2, 3))).unbind(1)
        policy = torch.cat([self.points(features).flatten(1), extra_move[:, None]], 1)
        return policy, value.tanh(), features
