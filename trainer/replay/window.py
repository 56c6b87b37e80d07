"""Which play is kept, and which of it makes the next batch."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.config.sections import ReplaySettings
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.store import ReplayStore, Targets
from fupan.trainer.replay.weighting import draw_probabilities, priority_corrections


class Batch(NamedTuple):
    """Samples of one size of board."""

    steps: list[Targets]
    """One for the drawn states, and with MuZero one more for each move that is unrolled."""
    store: ReplayStore
    rows: Array

    def reprioritise(self, priorities: Array) -> None:
        self.store.rows["priority"][self.rows] = priorities


def window_at(iteration: int, settings: ReplaySettings) -> int:
    """How many iterations are kept: the newest and a share `growth` of the rest, up to `window`."""
    return min(settings.window, 1 + math.ceil(settings.growth * (iteration - 1)))


class Replay:
    """The replay window: a store of `store_type` for each size of board. Its length is in samples."""

    def __init__(self, settings: Settings, store_type: type[ReplayStore]) -> None:
        self._settings = settings
        self._store_type = store_type
        self._stores: dict[int, ReplayStore] = {}

    def __len__(self) -> int:
        return sum(len(store.samples) for store in self._stores.values())

    def add(self, iteration: int, trajectories: Sequence[Trajectory[Any]]) -> None:
        """Take in one iteration's, which are of one size, and forget those that leave the window."""
        for store in self._stores.values():
            store.drop_before(iteration + 1 - window_at(iteration, self._settings.replay))
        if trajectories:
            size = trajectories[0].opening.size
            if size not in self._stores:
                self._stores[size] = self._store_type(self._settings, size)
            self._stores[size].add(iteration, trajectories)
        self._stores = {size: store for size, store in sorted(self._stores.items()) if len(store.rows)}

    def _draw(self, count: int, rng: np.random.Generator) -> tuple[ReplayStore, Array, Array]:
        """A store, by its share of the lots; rows of it; and their weights."""
        settings = self._settings.replay
        stores = list(self._stores.values())
        lots = np.array([len(each.lots) for each in stores])
        store = stores[rng.choice(len(stores), p=lots / lots.sum())]
        if settings.priority == "none":
            rows = rng.choice(store.lots, count)
            return store, rows, store.rows["weight"][rows]
        chances = draw_probabilities(store.rows["priority"][store.lots], settings.priority_exponent)
        drawn = rng.choice(len(chances), count, p=chances)
        rows = store.lots[drawn]
        corrections = priority_corrections(chances[drawn], len(chances), settings.priority_correction)
        return store, rows, store.rows["weight"][rows] * corrections

    def inputs(self, count: int, rng: np.random.Generator) -> Array:
        """Some of the network's, to calibrate it on."""
        store, rows, _ = self._draw(count, rng)
        return store.inputs(rows)

    def plain_samples(
        self, size: int, count: int, reanalyser: Reanalyser, rng: np.random.Generator
    ) -> Targets | None:
        """Drawn uniformly from one size of board, if it has any. Nothing in the window changes."""
        store = self._stores.get(size)
        if store is None or not len(store.samples):
            return None
        rows, present = store.around(rng.choice(store.samples, count), np.arange(1))
        return store.targets(rows, present, reanalyser, rng)[0]

    def sample(self, count: int, reanalyser: Reanalyser, rng: np.random.Generator) -> Batch:
        settings = self._settings
        store, rows, weights = self._draw(count, rng)
        unroll = settings.replay.unroll if settings.network.kind == "muzero" else 0
        unrolled, present = store.around(rows, np.arange(unroll + 1))
        if settings.replay.reanalyse:
            store.reanalyse(unrolled[rng.random(count) < settings.replay.reanalyse], reanalyser)
        steps = store.targets(unrolled, present, reanalyser, rng)
        for column in ("regret", "curiosity", "chance"):
            steps[0][column] = store.rows[column][rows]
        if settings.loss.path:
            steps[0]["path"] = store.path_targets(rows, reanalyser).astype(np.float32)
        for step in steps:
            step["weight"] = weights.astype(np.float32)
        return Batch(steps, store, rows)
