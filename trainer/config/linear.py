"""The settings of `network.kind = linear`, which are those of Soemers et al., section VIII."""

from typing import Any

LINEAR = "linear"

PAPER: dict[str, Any] = {
    "iterations": 200,
    "search.simulations": 800,
    "replay.window": 500,
    "optimizer.learning_rate": 0.005,
    "optimizer.batch_size": 30,
}
"""An iteration is one game. The rate is that of their paper of 2019."""
FIXED: dict[str, Any] = {
    "rating_share": 0.0,
    "control.method": "none",
    "search.algorithm": "puct",
}
FREE = (
    *PAPER,
    "game.",
    "seed",
    "network.kind",
    "selfplay.workers",
    "selfplay.exploration",
    "replay.priority",
    "replay.episode_weighting",
    "replay.correct_exploration",
    "optimizer.momentum",
)
"""The beginnings of the keys that may be set."""
