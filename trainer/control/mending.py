"""Mending the positions that a user brings, such as the blind spots that `fupan regret` found."""

from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.control.buffer import Entry
from fupan.trainer.control.interface import SearchControl
from fupan.trainer.control.settings import ControlSettings
from fupan.trainer.data.trajectories import StartState, Trajectory


class Mending(SearchControl):
    """Each state that it is offered starts one game. With none waiting, it is plain AlphaZero.

    The usual search shares the network's mistake, so the game's first move gets a deep one. That one sample
    would be lost in the replay window, so the optimiser draws it more often.
    """

    first_simulations = 1600

    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        super().__init__(settings, rng)
        self.waiting: dict[str, StartState] = {}

    @classmethod
    def objection(cls, single_player: bool, learned_model: bool) -> str | None:
        return "mend restarts from game records, which a task has none of" if single_player else None

    def choose(self) -> StartState | None:
        if self.waiting and self.rng.random() < self.settings.restart_rate:
            return self.waiting.pop(next(iter(self.waiting)))
        return None

    def emphases(self, trajectory: Trajectory[Any]) -> Array:
        return np.where(trajectory.steps["deep"], self.settings.emphasis, 1)

    def offer(self, entry: Entry) -> None:
        self.waiting.setdefault(entry.opening.key(), entry.opening)

    def to_json(self) -> Any:
        return [state.to_json() for state in self.waiting.values()]

    def restore(self, stored: Any, start_type: type[StartState]) -> None:
        self.waiting = {state.key(): state for state in map(start_type.from_json, stored)}
