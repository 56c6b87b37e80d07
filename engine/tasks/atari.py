"""Atari 2600 games under the conventions of the ALE/…-v5 names (Machado et al., 2018).

Sticky actions are drawn here, since the emulator leaves the last action out of the states that it saves.
"""

import io
import re

import numpy as np
from PIL import Image

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.tasks.environment import Consequence, Environment

FRAME_SKIP = 4
STICKINESS = 0.25
MOST_FRAMES = 108_000
SIDE = 84


class Atari(Environment):
    """One game in the emulator, seen as 84 × 84 in grey."""

    steps_per_second = 60 / FRAME_SKIP

    def __init__(self, name: str, frames: int) -> None:
        import ale_py
        import gymnasium

        titles = [each for each in gymnasium.registry if re.fullmatch("ALE/[^-]+-v5", each)]
        if name not in titles:
            raise FupanError(f"unknown Atari game {name!r}; {suggestion(name, titles)}")
        ale_py.ALEInterface.setLoggerMode(ale_py.LoggerMode.Error)
        self._ale = ale_py.ALEInterface()
        self._frames = frames
        self._ale.setFloat("repeat_action_probability", 0.0)
        self._ale.setInt("random_seed", 0)
        self._ale.setInt("max_num_frames_per_episode", MOST_FRAMES)
        self._ale.loadROM(str(ale_py.roms.get_rom_path(gymnasium.spec(name).kwargs["game"])))
        self._buttons = self._ale.getMinimalActionSet()
        self.actions = len(self._buttons)
        self._ale.reset_game()
        self._first_state = self._ale.cloneState(include_rng=True)
        self._first_screen = self._ale.getScreenGrayscale()

    @staticmethod
    def _shrunk(screen: Array) -> Array:
        return np.asarray(Image.fromarray(screen).resize((SIDE, SIDE), Image.Resampling.BOX))

    def reset(self, seed: int) -> None:
        self._ale.restoreState(self._first_state)
        self._seed = seed
        self._held = 0
        self._see_first(self._shrunk(self._first_screen), self._frames)

    def step(self, action: int) -> Consequence:
        ale = self._ale
        reward = 0
        screens = []
        lives = ale.lives()
        chance = np.random.default_rng([self._seed, ale.getEpisodeFrameNumber()])
        for frame, sticks in enumerate(chance.random(FRAME_SKIP) < STICKINESS):
            self._held = self._held if sticks else action
            reward += ale.act(self._buttons[self._held])
            if frame >= FRAME_SKIP - 2:  # Many games draw their sprites on every other frame.
                screens.append(ale.getScreenGrayscale())
        self._see(self._shrunk(np.maximum(*screens)))
        ended = ale.game_over(with_truncation=False)
        return Consequence(float(reward), ale.lives() < lives, ended, ale.game_truncated() and not ended)

    def save(self) -> bytes:
        emulator = np.frombuffer(self._ale.cloneState(include_rng=True).serialize(), np.uint8)
        file = io.BytesIO()
        np.savez_compressed(file, emulator=emulator, seen=self.observation, chance=[self._seed, self._held])
        return file.getvalue()

    def restore(self, saved: bytes) -> None:
        from ale_py import ALEState

        with np.load(io.BytesIO(saved), allow_pickle=False) as file:
            self._ale.restoreState(ALEState(file["emulator"].tobytes()))
            self.observation = file["seen"]
            (self._seed, self._held) = file["chance"].tolist()

    def picture(self) -> Array:
        return self._ale.getScreenRGB()
