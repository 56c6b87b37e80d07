"""Search control: where self-play games start."""

from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import ControlSettings
from fupan.trainer.data.trajectories import Played, Start


class SearchControl:
    """The interface, and by itself plain AlphaZero: every game starts from the beginning."""

    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        self.settings, self.rng = settings, rng

    def choose(self) -> Start | None:
        """Where the next game starts; None for the beginning."""
        return None

    def score_nodes(self, nodes: Array) -> Array | None:
        """A score for each of [trees, capacity] nodes. Each tree's best joins its game's sightings."""
        return None

    def learn(self, episode: Played) -> None:
        """Take note of a finished game."""

    def to_json(self) -> Any:
        return None

    def restore(self, stored: Any) -> None:
        """Take up what `to_json` gave."""
