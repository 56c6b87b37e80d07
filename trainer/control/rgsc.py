"""Regret-Guided Search Control (RGSC, Algorithm 1)."""

from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import ControlSettings
from fupan.trainer.control.buffer import Entry, RegretBuffer
from fupan.trainer.control.interface import SearchControl
from fupan.trainer.data.trajectories import Played, Start


class RegretGuided(SearchControl):
    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.buffer = RegretBuffer(settings.buffer_size)

    def choose(self) -> Start | None:
        if self.buffer.entries and self.rng.random() < self.settings.restart_rate:
            return self.buffer.sample(self.settings.temperature, self.rng)
        return None

    def score_nodes(self, nodes: Array) -> Array:
        return nodes["rank" if self.settings.rank_by == "ranking" else "regret"]

    def learn(self, episode: Played) -> None:
        if episode.restarted:
            self.buffer.update(episode.opening, float(episode.regrets()[0]), self.settings.ema)
        if not episode.restarted or self.settings.restarts_add_candidates:
            self.buffer.offer(self._candidate(episode))

    def _candidate(self, episode: Played) -> Entry:
        """The game's best-ranked state, with its true regret if the game went through it."""
        opening, estimate, regret = episode.find()
        # The variant without a ranking head trusts the value head throughout (Algorithm 1, line 22).
        if regret is None or self.settings.rank_by != "ranking":
            regret = estimate
        return Entry(opening, regret, first_regret=regret)

    def to_json(self) -> Any:
        return [entry.to_json() for entry in self.buffer.entries.values()]

    def restore(self, stored: Any) -> None:
        for entry in stored:
            self.buffer.offer(Entry.from_json(entry))
