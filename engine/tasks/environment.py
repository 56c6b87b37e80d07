"""What a task is, and what playing one looks like from outside."""

import re
from abc import ABC, abstractmethod
from dataclasses import dataclass
from importlib.util import find_spec
from typing import NamedTuple

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError


def is_task(name: str) -> bool:
    """Gymnasium's names end in a version, and the board games' do not."""
    return bool(re.search(r"-v[0-9]+$", name))


class Consequence(NamedTuple):
    """What one action led to."""

    reward: float
    lost_life: bool = False
    terminated: bool = False
    truncated: bool = False
    """Ended by a limit of time, where more reward could have followed."""


class Environment(ABC):
    """One episode of a task at a time, which can be saved and restored."""

    actions: int
    observation: Array
    """The last few frames, oldest first."""

    @abstractmethod
    def reset(self, seed: int) -> None: ...

    @abstractmethod
    def step(self, action: int) -> Consequence: ...

    @abstractmethod
    def save(self) -> bytes:
        """All that decides how the episode goes on, chance included."""

    @abstractmethod
    def restore(self, saved: bytes) -> None: ...

    @abstractmethod
    def picture(self) -> Array:
        """[rows, columns, 3] of bytes, for people."""

    @property
    @abstractmethod
    def steps_per_second(self) -> float: ...

    def _see_first(self, frame: Array, frames: int) -> None:
        self.observation = np.stack([frame] * frames)

    def _see(self, frame: Array) -> None:
        self.observation = np.concatenate([self.observation[1:], frame[None]])


@dataclass(frozen=True)
class Task:
    """A single-player task, by its name in Gymnasium."""

    name: str
    frames: int = 1
    """How many of the last frames make an observation."""

    def open(self, pictures: bool = False) -> Environment:
        """An environment at the start of an episode."""
        atari = self.name.startswith("ALE/")
        for package in ("gymnasium", "ale_py") if atari else ("gymnasium",):
            if find_spec(package) is None:
                raise FupanError(
                    f"tasks need {package}; get the atari extra: pip install '.[atari]' in Fupan's folder"
                )
        from fupan.engine.tasks.atari import Atari
        from fupan.engine.tasks.gym import GymEnvironment

        environment = (
            Atari(self.name, self.frames) if atari else GymEnvironment(self.name, self.frames, pictures)
        )
        environment.reset(0)
        return environment
