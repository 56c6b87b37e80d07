"""A network of your own, ready for `fupan finetune examples/own_network.py:build --out RUN`."""

from torch import Tensor, nn


class SmallHexNet(nn.Module):
    """Two convolutions, with a linear policy and a linear value."""

    game = "hex"
    size = 7

    def __init__(self) -> None:
        super().__init__()
        self.trunk = nn.Sequential(
            nn.Conv2d(2, 24, 3, padding=1),
            nn.BatchNorm2d(24),
            nn.ReLU(),
            nn.Conv2d(24, 24, 3, padding=1),
            nn.BatchNorm2d(24),
            nn.ReLU(),
        )
        self.policy = nn.Linear(24 * 49, 49 + 1)  # every point, then the swap
        self.value = nn.Linear(24 * 49, 1)

    def forward(self, planes: Tensor) -> tuple[Tensor, Tensor, Tensor]:
        features = self.trunk(planes[:, 2:4])  # the mover's stones and the opponent's
        flat = features.flatten(1)
        return self.policy(flat), self.value(flat).tanh(), features


def build() -> nn.Module:
    """Load your weights here. This network has none, so it starts untrained."""
    return SmallHexNet()
