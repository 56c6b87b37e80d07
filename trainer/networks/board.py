"""The residual network. It is convolutional with pooled heads, so one set of weights plays every size."""

import math
from typing import cast

import torch
from torch import Tensor, nn

from fupan.engine.encoders import ON, Encoder
from fupan.engine.games.game import Game
from fupan.trainer.config.sections import NetworkSettings
from fupan.trainer.networks import kernels

Heads = dict[str, Tensor]

ACTION_INPUTS = 512
"""About how many numbers the logit of an action is worked out from."""
ACTIVATIONS = {"relu": nn.ReLU, "mish": nn.Mish}
"""Pooled features differ little between states, so about half of the ReLUs that read them never open."""


def _convolved(layer: nn.Conv2d, inputs: Tensor) -> Tensor:
    """`layer(inputs)`, in the fastest way that there is."""
    if kernels.can_take(inputs) and layer.kernel_size == (1, 1):
        by_point = nn.functional.linear(inputs.movedim(1, -1), layer.weight.flatten(1), layer.bias)
        return by_point.movedim(-1, 1)
    if kernels.can_take(inputs) and kernels.suit(layer.out_channels):
        outputs = kernels.convolve(inputs, layer.weight)
        return outputs if layer.bias is None else outputs + layer.bias[:, None, None]
    return cast(Tensor, layer(inputs))


class Convolution(nn.Sequential):
    """A convolution and any batch norm. It also does what follows them, so that a kernel can do it all."""

    def __init__(self, inputs: int, outputs: int, width: int, batch_norm: bool, gain: float = 1) -> None:
        """`gain` scales the initial weights where no batch norm would undo it."""
        layer = nn.Conv2d(inputs, outputs, width, padding=width // 2, bias=not batch_norm)
        super().__init__(layer)
        if batch_norm:
            self.append(nn.BatchNorm2d(outputs))
        else:
            nn.init.normal_(layer.weight, std=gain * (2 / (inputs * width**2)) ** 0.5)

    def forward(self, input: Tensor, skip: Tensor | None = None, relu: bool = True) -> Tensor:
        features = _convolved(cast(nn.Conv2d, self[0]), input)
        norm = self[-1]
        if isinstance(norm, nn.BatchNorm2d):
            if features.requires_grad and kernels.can_take(features) and kernels.suit(norm.num_features):
                return kernels.normalise(features, norm, skip, relu)
            features = norm(features)
        if skip is not None:
            features = features + skip
        return features.relu() if relu else features


def perceptron(inputs: int, hidden: int, outputs: int, activation: str = "relu") -> nn.Sequential:
    return nn.Sequential(nn.Linear(inputs, hidden), ACTIVATIONS[activation](), nn.Linear(hidden, outputs))


def _mean(features: Tensor) -> Tensor:
    """[batch, channels], over the board."""
    if kernels.can_take(features):  # The gradient of a sum is a view, and that of pooling a slow copy.
        return features.sum((2, 3)) / (features.shape[2] * features.shape[3])
    return nn.functional.adaptive_avg_pool2d(features, 1).flatten(1)


def _peak(features: Tensor) -> Tensor:
    return nn.functional.adaptive_max_pool2d(features, 1).flatten(1)


class ResidualBlock(nn.Module):
    """With `pooling`, the whole board's mean features also shift every point's (Wu, 2019)."""

    def __init__(self, channels: int, batch_norm: bool, pooling: bool) -> None:
        super().__init__()
        self.first = Convolution(channels, channels, 3, batch_norm)
        self.second = Convolution(channels, channels, 3, batch_norm, gain=0.1)
        self.overview = nn.Linear(channels, channels) if pooling else None

    def forward(self, features: Tensor) -> Tensor:
        inner = self.first(features, relu=self.overview is None)
        if self.overview is not None:
            inner = (inner + self.overview(_mean(inner))[:, :, None, None]).relu_()
        return cast(Tensor, self.second(inner, skip=features))


def tower(settings: NetworkSettings, blocks: int) -> nn.Sequential:
    """With `settings.pooling`, the second block pools, and every third after it."""
    layers = [
        ResidualBlock(settings.channels, settings.batch_norm, pooling=settings.pooling and index % 3 == 1)
        for index in range(blocks)
    ]
    return nn.Sequential(*layers)


class RegretHead(nn.Sequential):
    """RGSC's ranking score and its estimate of regret, which lies in [0, 4]."""

    def __init__(self, inputs: int, hidden: int, activation: str = "relu") -> None:
        super().__init__(*perceptron(inputs, hidden, 2, activation))

    def forward(self, input: Tensor) -> Heads:
        rank, regret = super().forward(input).unbind(1)  # type: ignore[no-untyped-call]
        return {"rank": rank, "regret": 4 * (regret - 1.5).sigmoid()}


class ExploreHead(nn.Conv2d):
    """The policy of cross-entropy exploration. It reads the tower's features, and does not train them."""

    def __init__(self, channels: int, game: Game) -> None:
        super().__init__(channels, len(game.steps) + 2, 1)  # a plane for each kind of move, and the extra one

    def forward(self, input: Tensor) -> Tensor:
        planes = super().forward(input.detach())
        return torch.cat([planes[:, :-1].flatten(1), _mean(planes[:, -1:])], 1)


class ActionHead(nn.Module):
    """The policy's logits for actions, which lie on no point. Each reads a few features of every point."""

    def __init__(self, channels: int, game: Game) -> None:
        super().__init__()
        points = game.board(game.default_size).points
        kept = min(channels, math.ceil(ACTION_INPUTS / points))
        self.features = nn.Conv2d(channels, kept, 1)
        self.logits = nn.Linear(kept * points, len(game.actions))

    def forward(self, features: Tensor) -> Tensor:
        return cast(Tensor, self.logits(self.features(features).flatten(1)))


# The outputs of the point head, and those of the board head.
POLICY_POINTS, OWNERSHIP, REPLY_POINTS = range(3)
POLICY_EXTRA, VALUE, SCORE, REPLY_EXTRA = range(4)


class Network(nn.Module):
    """AlphaZero's, with KataGo's auxiliary heads. Model files know the weights by their attributes' names."""

    def __init__(self, encoder: Encoder, settings: NetworkSettings, heads: list[str]) -> None:
        super().__init__()
        channels = settings.channels
        activation = settings.head_activation
        game = encoder.game
        self.settings = settings
        self.planes = encoder.planes if settings.knowledge else encoder.plain_planes
        self.stem = Convolution(self.planes, channels, 3, settings.batch_norm)
        self.blocks = tower(settings, settings.blocks)
        self.point_head = nn.Conv2d(channels, 3, 1)
        self.neck = Convolution(channels, channels, 1, settings.batch_norm)
        self.board_head = perceptron(3 * channels, 2 * channels, 4, activation)
        self.regret_head = RegretHead(3 * channels, channels, activation) if "rank" in heads else None
        self.step_head = nn.Conv2d(channels, 2 * len(game.steps), 1) if game.steps else None
        self.action_head = ActionHead(channels, game) if game.actions else None
        self.explore_head = ExploreHead(channels, game) if "explore" in heads else None

    def forward(self, planes: Tensor) -> Heads:
        """From bytes [batch, planes, rows, columns] to the heads of docs/formats.md, and two for training."""
        inputs = (planes[:, : self.planes].float() / ON).contiguous(memory_format=torch.channels_last)
        return self.predict(self.blocks(self.stem(inputs)))

    def predict(self, features: Tensor) -> Heads:
        width = features.shape[3]
        points = _convolved(self.point_head, features).flatten(2)
        neck = self.neck(features)
        mean = _mean(neck)
        peak = _peak(neck)
        # A lead is a sum over the board, so the value needs the board's size beside the mean.
        summary = torch.cat([mean, mean * (width / 10), peak], 1)
        board = self.board_head(summary)
        policy_steps, reply_steps = self._step_logits(features)
        if self.action_head is not None:
            policy_steps.append(self.action_head(features))
        heads = {
            "policy": torch.cat([points[:, POLICY_POINTS], *policy_steps, board[:, POLICY_EXTRA, None]], 1),
            "value": board[:, VALUE].tanh(),
            "score": board[:, SCORE] * width,
            "ownership": points[:, OWNERSHIP].tanh(),
            "ownership_logits": points[:, OWNERSHIP],
            "reply": torch.cat([points[:, REPLY_POINTS], *reply_steps, board[:, REPLY_EXTRA, None]], 1),
        }
        if self.regret_head is not None:
            heads |= self.regret_head(summary)
        if self.explore_head is not None:
            heads["explore"] = self.explore_head(features)
        return heads

    def _step_logits(self, features: Tensor) -> tuple[list[Tensor], list[Tensor]]:
        """The policy's and the reply's for moves that step: one tensor each, or none in a game of stones."""
        if self.step_head is None:
            return [], []
        policy, reply = self.step_head(features).chunk(2, 1)
        return [policy.flatten(1)], [reply.flatten(1)]
