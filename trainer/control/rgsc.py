"""Regret-Guided Search Control (RGSC, Algorithm 1)."""

from typing import Any

import numpy as np

from fupan.engine.search import TreeStates
from fupan.engine.system.arrays import Array
from fupan.trainer.control.buffer import Entry, RegretBuffer
from fupan.trainer.control.interface import REGRET_HEADS, SearchControl
from fupan.trainer.control.settings import ControlSettings
from fupan.trainer.data.trajectories import StartState, Trajectory


class RegretGuided(SearchControl):
    """Keeps the states that the ranking head puts first, and restarts from them by their regret."""

    heads = REGRET_HEADS
    has_buffer = True

    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.buffer = RegretBuffer(settings.buffer_size)

    def choose(self) -> StartState | None:
        if self.buffer.entries and self.rng.random() < self.settings.restart_rate:
            return self.buffer.sample(self.settings.temperature, self.rng)
        return None

    def score_states(self, states: TreeStates) -> Array:
        return states.rank if self.settings.rank_by == "ranking" else states.regret

    def learn(self, trajectory: Trajectory[Any]) -> None:
        is_replay = trajectory.begins_at_a_restart
        if is_replay:
            self.buffer.update(trajectory.opening, float(self.regrets(trajectory)[0]), self.settings.ema)
        if not is_replay or self.settings.restarts_add_candidates:
            self.buffer.offer(self._candidate(trajectory))

    def _candidate(self, trajectory: Trajectory[Any]) -> Entry:
        """Its best-ranked state, with the true regret if play went through that state."""
        state, estimate, step = trajectory.best_candidate()
        # The variant without a ranking head trusts the value head throughout (Algorithm 1, line 22).
        if step is None or self.settings.rank_by != "ranking":
            regret = estimate
        else:
            regret = float(self.regrets(trajectory)[step])
        return Entry(state, regret, first_regret=regret)

    def offer(self, entry: Entry) -> None:
        self.buffer.offer(entry)

    def entries(self) -> list[Entry]:
        return list(self.buffer.entries.values())

    def take_evicted(self) -> list[Entry]:
        evicted = self.buffer.evicted
        self.buffer.evicted = []
        return evicted

    def to_json(self) -> Any:
        return [entry.to_json() for entry in self.entries()]

    def restore(self, stored: Any, start_type: type[StartState]) -> None:
        for entry in stored:
            self.buffer.offer(Entry.from_json(entry, start_type))
