"""Which play is kept, and which of it makes the next batch."""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fupan.engine.encoders import find_encoder
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import ReplaySettings, Settings
from fupan.trainer.data.trajectories import Episode, Played
from fupan.trainer.replay.analyst import Analyst
from fupan.trainer.replay.boards import BoardShelf
from fupan.trainer.replay.shelf import Shelf, Targets
from fupan.trainer.replay.tasks import TaskShelf
from fupan.trainer.replay.weighting import draw_probabilities, priority_corrections


class Batch(NamedTuple):
    steps: list[Targets]
    """One for the drawn states, and with MuZero one more for each move that is unrolled."""
    shelf: Shelf
    rows: Array

    def reprioritise(self, priorities: Array) -> None:
        self.shelf.rows["priority"][self.rows] = priorities


def window_at(iteration: int, settings: ReplaySettings) -> int:
    """How many iterations are kept: the newest and a share `growth` of the rest, up to `window`."""
    return min(settings.window, 1 + math.ceil(settings.growth * (iteration - 1)))


class Replay:
    def __init__(self, settings: Settings) -> None:
        self._settings = settings
        self._shelves: dict[int, Shelf] = {}

    def __len__(self) -> int:
        return sum(len(shelf.samples) for shelf in self._shelves.values())

    def add(self, iteration: int, games: Sequence[Played]) -> None:
        """Take in one iteration's games, which are of one size, and forget those that leave the window."""
        for shelf in self._shelves.values():
            shelf.drop_before(iteration + 1 - window_at(iteration, self._settings.replay))
        if games:
            size = games[0].opening.rules.size if isinstance(games[0], Episode) else 0
            if size not in self._shelves:
                self._shelves[size] = (BoardShelf if size else TaskShelf)(self._settings, size)
            self._shelves[size].add(iteration, games)
        self._shelves = {size: shelf for size, shelf in sorted(self._shelves.items()) if len(shelf.rows)}

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[Shelf, Array, Array]:
        """A shelf, by its share of the samples; rows of it; and their weights."""
        shelves, settings = list(self._shelves.values()), self._settings.replay
        shelf = shelves[rng.choice(len(shelves), p=[len(each.samples) / len(self) for each in shelves])]
        if settings.priority == "none":
            rows = rng.choice(shelf.samples, count)
            return shelf, rows, shelf.rows["weight"][rows]
        chances = draw_probabilities(shelf.rows["priority"][shelf.samples], settings.priority_exponent)
        drawn = rng.choice(len(chances), count, p=chances)
        corrections = priority_corrections(chances[drawn], len(chances), settings.priority_correction)
        return shelf, shelf.samples[drawn], shelf.rows["weight"][shelf.samples[drawn]] * corrections

    def inputs(self, count: int, rng: np.random.Generator) -> Array:
        """Some of the network's, to calibrate it on."""
        shelf, rows, _ = self._draw(count, rng)
        situations = shelf.situations(rows)
        return (
            situations
            if self._settings.game.is_task
            else find_encoder(self._settings.game.name).encode(situations)
        )

    def sample(self, count: int, analyst: Analyst, rng: np.random.Generator) -> Batch:
        settings, (shelf, rows, weights) = self._settings, self._draw(count, rng)
        unroll = settings.replay.unroll * (settings.network.kind == "muzero")
        unrolled, present = shelf.around(rows, np.arange(unroll + 1))
        if settings.replay.reanalyse:
            shelf.reanalyse(unrolled[rng.random(count) < settings.replay.reanalyse], analyst)
        steps = shelf.targets(unrolled, present, analyst, rng)
        steps[0] |= {name: shelf.rows[name][rows] for name in ("regret", "curiosity", "chance")}
        if settings.loss.path:
            steps[0]["path"] = shelf.path_targets(rows, analyst).astype(np.float32)
        return Batch([step | {"weight": weights.astype(np.float32)} for step in steps], shelf, rows)
