"""The prioritised regret buffer (RGSC, section 3.3)."""

from dataclasses import dataclass
from typing import Any, Self, cast

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.data.trajectories import StartState


@dataclass
class Entry:
    """A state in the buffer."""

    opening: Any
    """A StartState of the run's kind."""
    regret: float
    first_regret: float
    """What it entered with."""
    replays: int = 0
    """Games started from it."""

    def to_json(self) -> dict[str, Any]:
        return vars(self) | {"opening": self.opening.to_json()}

    @classmethod
    def from_json(cls, stored: dict[str, Any], start_type: type[StartState]) -> Self:
        opening = start_type.from_json(stored["opening"])
        return cls(opening, stored["regret"], stored["first_regret"], stored["replays"])


def restart_probabilities(regrets: Array, temperature: float) -> Array:
    """P(s) ∝ R(s)^(1/τ), in logs, since the power underflows at a low τ."""
    logs = np.log(np.maximum(regrets, np.finfo(float).tiny)) / temperature
    weights = np.exp(logs - logs.max())
    return np.asarray(weights / weights.sum())


def moving_average(old: float, new: float, alpha: float) -> float:
    """RGSC, Eq. 8."""
    return (1 - alpha) * old + alpha * new


class RegretBuffer:
    """At most `capacity` openings of high regret, each position once."""

    def __init__(self, capacity: int) -> None:
        self.capacity = capacity
        self.entries: dict[str, Entry] = {}
        self.evicted: list[Entry] = []
        """Left for whoever keeps the run's history to read and clear."""

    def offer(self, entry: Entry) -> None:
        """Admit a new position if there is room, or else in place of one with lower regret."""
        key = entry.opening.key()
        if key in self.entries:
            return
        if len(self.entries) == self.capacity:
            lowest = min(self.entries, key=lambda other: self.entries[other].regret)
            if entry.regret <= self.entries[lowest].regret:
                return
            self.evicted.append(self.entries.pop(lowest))
        self.entries[key] = entry

    def sample(self, temperature: float, rng: np.random.Generator) -> StartState:
        entries = list(self.entries.values())
        probabilities = restart_probabilities(np.array([entry.regret for entry in entries]), temperature)
        entry = entries[rng.choice(len(entries), p=probabilities)]
        entry.replays += 1
        return cast(StartState, entry.opening)

    def update(self, opening: StartState, regret: float, alpha: float) -> None:
        """Blend in the regret of a replay, unless the opening was evicted while that game ran."""
        if entry := self.entries.get(opening.key()):
            entry.regret = moving_average(entry.regret, regret, alpha)
