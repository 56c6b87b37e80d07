"""A self-play worker: takes a model, returns finished games. It needs no torch and no shared files."""

from typing import NamedTuple

import numpy as np

from fupan.engine.model import Model, NetworkEvaluator
from fupan.trainer.episode import Episode, pack, unpack
from fupan.trainer.selfplay import SelfPlay
from fupan.trainer.settings import Settings


class Harvest(NamedTuple):
    episodes: list[Episode]
    buffer_regrets: list[float]
    snapshot: bytes
    """All that a new worker needs to go on from here."""


class Worker:
    def __init__(self, settings: Settings, index: int, snapshot: bytes | None = None) -> None:
        self._rng = np.random.default_rng([settings.seed, 1, index])
        self._selfplay = SelfPlay(settings, self._rng)
        if snapshot is not None:
            unfinished, notes = unpack(snapshot)
            self._rng.bit_generator.state = notes["rng"]
            self._selfplay.control.restore(notes["control"])
            for episode in unfinished:
                self._selfplay.resume(episode)

    def play(self, model: Model, states: int) -> Harvest:
        episodes = self._selfplay.play(NetworkEvaluator(model), states)
        notes = {"rng": self._rng.bit_generator.state, "control": self._selfplay.control.to_json()}
        snapshot = pack([episode for episode, _ in self._selfplay.games], notes)
        return Harvest(episodes, self._selfplay.control.regrets(), snapshot)
