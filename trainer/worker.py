"""A self-play worker: takes a model, returns finished games. It needs no torch and no shared files."""

import time
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.inference import Model, NetworkEvaluator
from fupan.trainer.control.buffer import Entry, RegretBuffer
from fupan.trainer.control.rgsc import RegretGuided
from fupan.trainer.episode import Episode, pack, unpack
from fupan.trainer.selfplay import SelfPlay
from fupan.trainer.settings import Settings


class Assignment(NamedTuple):
    model: Model
    size: int
    states: int
    guided: bool = True
    """Whether search control takes part."""
    fresh_start: bool = False
    """Whether to drop the games in progress."""
    openings: Sequence[Entry] = ()
    """To be offered to the regret buffer."""

    def split(self, count: int) -> list["Assignment"]:
        return [
            self._replace(states=len(range(index, self.states, count)), openings=self.openings[index::count])
            for index in range(count)
        ]


class Harvest(NamedTuple):
    episodes: list[Episode]
    buffer: list[Entry]
    evicted: list[Entry]
    seconds: float
    snapshot: bytes
    """All that a new worker needs to go on from here."""


class Worker:
    def __init__(self, settings: Settings, index: int, snapshot: bytes | None = None) -> None:
        self._settings, self._rng = settings, np.random.default_rng([settings.seed, 1, index])
        self.boards: dict[int, SelfPlay] = {}
        if snapshot is not None:
            unfinished, notes = unpack(snapshot)
            self._rng.bit_generator.state = notes["rng"]
            for size, control in notes["control"].items():
                self._board(int(size)).control.restore(control)
            for episode in unfinished:
                self._board(episode.opening.rules.size).resume(episode)

    def _board(self, size: int) -> SelfPlay:
        if size not in self.boards:
            rules = replace(self._settings.game.rules, size=size)
            self.boards[size] = SelfPlay(self._settings, rules, self._rng)
        return self.boards[size]

    def _buffer(self, size: int) -> RegretBuffer:
        """The methods that have none get an empty one."""
        control = self._board(size).control
        return control.buffer if isinstance(control, RegretGuided) else RegretBuffer(1)

    def play(self, task: Assignment) -> Harvest:
        settings, board, started = self._settings.selfplay, self._board(task.size), time.perf_counter()
        for each in self.boards.values() if task.fresh_start else ():
            each.games = []
        for entry in task.openings:
            self._buffer(entry.opening.rules.size).offer(entry)
        buffer = self._buffer(task.size)
        evaluator = NetworkEvaluator(task.model, backend=settings.backend, cache=settings.cache)
        episodes = board.play(evaluator, task.states, task.guided)
        evicted, buffer.evicted = buffer.evicted, []
        return Harvest(
            episodes, list(buffer.entries.values()), evicted, time.perf_counter() - started, self._snapshot()
        )

    def _snapshot(self) -> bytes:
        unfinished = [episode for board in self.boards.values() for episode, _ in board.games]
        controls = {size: board.control.to_json() for size, board in self.boards.items()}
        return pack(unfinished, {"rng": self._rng.bit_generator.state, "control": controls})


def stored_entries(snapshot: bytes) -> list[Entry]:
    """The regret buffers of an RGSC worker, for all its sizes of board."""
    return [Entry.from_json(entry) for buffer in unpack(snapshot)[1]["control"].values() for entry in buffer]
