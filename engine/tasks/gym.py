"""Any Gymnasium environment with a finite set of actions."""

import json
import warnings
from typing import Any

import gymnasium
import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.engine.tasks.environment import Consequence, Environment


class GymEnvironment(Environment):
    """Gymnasium cannot save a state, so a saved one is the episode's seed and actions, to be played again."""

    def __init__(self, name: str, frames: int, pictures: bool) -> None:
        # Gymnasium would import whatever module comes before a colon, and a model file has a name.
        if ":" in name:
            raise FupanError(f"a task's name cannot have a colon, as {name} does; register it with Gymnasium")
        options: dict[str, Any] = {"render_mode": "rgb_array"} if pictures else {}
        try:
            with warnings.catch_warnings(action="ignore"):
                self._env = gymnasium.make(name, **options)
        except (gymnasium.error.Error, ImportError) as error:
            raise FupanError(f"cannot open the task {name}: {error}") from error
        space = self._env.action_space
        if not isinstance(space, gymnasium.spaces.Discrete):
            raise FupanError(f"the search needs a finite set of actions, and {name} has {space}")
        if not self._env.observation_space.is_np_flattenable:
            raise FupanError(f"the observations of {name} have no fixed size")
        self.actions = int(space.n)
        self._first_action = int(space.start)
        self._frames = frames

    def _frame(self, seen: Any) -> Array:
        return np.asarray(gymnasium.spaces.flatten(self._env.observation_space, seen), np.float32)

    def reset(self, seed: int) -> None:
        self._history = [seed]
        self._see_first(self._frame(self._env.reset(seed=seed)[0]), self._frames)

    def step(self, action: int) -> Consequence:
        self._history.append(action)
        seen, reward, terminated, truncated, _ = self._env.step(self._first_action + action)
        self._see(self._frame(seen))
        return Consequence(float(reward), terminated=bool(terminated), truncated=bool(truncated))

    def save(self) -> bytes:
        return json.dumps(self._history).encode()

    def restore(self, saved: bytes) -> None:
        seed, *actions = json.loads(saved)
        self.reset(seed)
        for action in actions:
            self.step(action)

    def picture(self) -> Array:
        try:
            with warnings.catch_warnings(action="ignore"):
                picture: Any = self._env.render()
        except (gymnasium.error.Error, NotImplementedError) as error:
            raise FupanError(f"the task cannot draw itself: {error}") from error
        if not isinstance(picture, np.ndarray):
            raise FupanError("the task cannot draw itself")
        return picture

    @property
    def steps_per_second(self) -> float:
        return float(self._env.metadata.get("render_fps") or 30)
