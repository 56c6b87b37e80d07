"""The residual network. It is convolutional with pooled heads, so one set of weights plays every size."""

import torch
from torch import Tensor, nn

from fupan.engine.encoders import ON, find_encoder
from fupan.engine.games.game import Game
from fupan.trainer.config.settings import NetworkSettings


def convolution(inputs: int, outputs: int, width: int, batch_norm: bool, gain: float = 1) -> nn.Sequential:
    """`gain` scales the initial weights where no batch norm would undo it."""
    layer = nn.Conv2d(inputs, outputs, width, padding=width // 2, bias=not batch_norm)
    if batch_norm:
        return nn.Sequential(layer, nn.BatchNorm2d(outputs))
    nn.init.normal_(layer.weight, std=gain * (2 / (inputs * width**2)) ** 0.5)
    return nn.Sequential(layer)


def perceptron(inputs: int, hidden: int, outputs: int) -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), nn.ReLU(), nn.Linear(hidden, outputs))


class ResidualBlock(nn.Module):
    """With `pooling`, the whole board's mean features also shift every point's (Wu, 2019)."""

    def __init__(self, channels: int, batch_norm: bool, pooling: bool) -> None:
        super().__init__()
        self.first = convolution(channels, channels, 3, batch_norm)
        self.second = convolution(channels, channels, 3, batch_norm, gain=0.1)
        self.overview = nn.Linear(channels, channels) if pooling else None

    def forward(self, features: Tensor) -> Tensor:
        inner = self.first(features)
        if self.overview is not None:
            inner = inner + self.overview(_mean(inner))[:, :, None, None]
        return torch.relu_(self.second(inner.relu_()).add_(features))


def _mean(features: Tensor) -> Tensor:
    return nn.functional.adaptive_avg_pool2d(features, 1).flatten(1)


def tower(settings: NetworkSettings, blocks: int) -> nn.Sequential:
    pooled = (settings.pooling and index % 3 == 1 for index in range(blocks))
    return nn.Sequential(*(ResidualBlock(settings.channels, settings.batch_norm, each) for each in pooled))


class RegretHead(nn.Sequential):
    """RGSC's ranking score and its estimate of regret, which lies in [0, 4]."""

    def __init__(self, inputs: int, hidden: int) -> None:
        super().__init__(*perceptron(inputs, hidden, 2))

    def forward(self, input: Tensor) -> dict[str, Tensor]:
        rank, regret = self[2](self[1](self[0](input))).unbind(1)
        return {"rank": rank, "regret": 4 * (regret - 1.5).sigmoid()}


class ExploreHead(nn.Conv2d):
    """The policy of cross-entropy exploration. It reads the tower's features, and does not train them."""

    def __init__(self, channels: int, game: Game) -> None:
        super().__init__(channels, len(game.steps) + 2, 1)

    def forward(self, input: Tensor) -> Tensor:
        planes = super().forward(input.detach())
        return torch.cat([planes[:, :-1].flatten(1), _mean(planes[:, -1:])], 1)


class Network(nn.Module):
    def __init__(self, game: Game, settings: NetworkSettings, heads: list[str]) -> None:
        super().__init__()
        self.settings, channels, norm = settings, settings.channels, settings.batch_norm
        encoder = find_encoder(game.name)
        self.planes = encoder.planes if settings.knowledge else encoder.plain_planes
        self.stem = convolution(self.planes, channels, 3, norm)
        self.blocks = tower(settings, settings.blocks)
        self.point_head = nn.Conv2d(channels, 3, 1)
        self.neck = convolution(channels, channels, 1, norm)
        self.board_head = perceptron(3 * channels, 2 * channels, 4)
        self.regret_head = RegretHead(3 * channels, channels) if "rank" in heads else None
        self.step_head = nn.Conv2d(channels, 2 * len(game.steps), 1) if game.steps else None
        self.explore_head = ExploreHead(channels, game) if "explore" in heads else None

    def forward(self, planes: Tensor) -> dict[str, Tensor]:
        """From bytes [batch, planes, size, size] to the heads of docs/formats.md, and two for training."""
        inputs = (planes[:, : self.planes].float() / ON).contiguous(memory_format=torch.channels_last)
        return self.predict(self.blocks(self.stem(inputs).relu_()))

    def predict(self, features: Tensor) -> dict[str, Tensor]:
        size = features.shape[3]
        points, neck = self.point_head(features).flatten(2), self.neck(features).relu_()
        # A lead is a sum over the board, so the value needs the board's size beside the mean.
        mean, peak = _mean(neck), nn.functional.adaptive_max_pool2d(neck, 1).flatten(1)
        summary = torch.cat([mean, mean * (size / 10), peak], 1)
        board = self.board_head(summary)
        # The policy's and the reply's logits for moves that step, if the game has any.
        steps = (
            []
            if self.step_head is None
            else [each.flatten(1) for each in self.step_head(features).chunk(2, 1)]
        )
        heads = {
            "policy": torch.cat([points[:, 0], *steps[:1], board[:, :1]], 1),
            "value": board[:, 1].tanh(),
            "score": board[:, 2] * size,
            "ownership": points[:, 1].tanh(),
            "ownership_logits": points[:, 1],
            "reply": torch.cat([points[:, 2], *steps[1:], board[:, 3:]], 1),
        }
        if self.regret_head is not None:
            heads |= self.regret_head(summary)
        if self.explore_head is not None:
            heads["explore"] = self.explore_head(features)
        return heads
