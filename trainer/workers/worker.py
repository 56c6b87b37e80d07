"""A self-play worker: takes a model, returns finished games. It needs no torch and no shared files."""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from fupan.engine.inference import Model
from fupan.trainer.config.settings import Settings, Stage
from fupan.trainer.control.buffer import Entry, RegretBuffer
from fupan.trainer.control.rgsc import RegretGuided
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import Episode, Played
from fupan.trainer.selfplay import Table, evaluator_of, new_table


class Assignment(NamedTuple):
    model: Model
    size: int
    states: int
    simulations: int | None = None
    stage: Stage = "train"
    """Games in progress do not carry over into another. In `heads`, search control takes no part."""
    openings: Sequence[Entry] = ()
    """To be offered to the regret buffer."""

    def split(self, count: int) -> list["Assignment"]:
        return [
            self._replace(states=len(range(index, self.states, count)), openings=self.openings[index::count])
            for index in range(count)
        ]


class Harvest(NamedTuple):
    worker: int
    states: int
    episodes: list[Played]
    buffer: list[Entry]
    evicted: list[Entry]
    seconds: float
    snapshot: bytes
    """All that a new worker needs to go on from here."""


class Worker:
    def __init__(self, settings: Settings, index: int, snapshot: bytes | None = None) -> None:
        self._settings, self._index = settings, index
        self._rng, self._stage = np.random.default_rng([settings.seed, 1, index]), "train"
        self.tables: dict[int, Table] = {}
        if snapshot:
            unfinished, notes = unpack(snapshot)
            self._rng.bit_generator.state, self._stage = notes["rng"], notes["stage"]
            for size, control in notes["control"].items():
                self._table(int(size)).control.restore(control)
            for game, note in zip(unfinished, notes["games"], strict=True):
                self._table(game.opening.rules.size if isinstance(game, Episode) else 0).resume(game, note)

    def _table(self, size: int) -> Table:
        if size not in self.tables:
            self.tables[size] = new_table(self._settings, size, self._rng)
        return self.tables[size]

    def _buffer(self, size: int) -> RegretBuffer:
        """The methods that have none get an empty one."""
        control = self._table(size).control
        return control.buffer if isinstance(control, RegretGuided) else RegretBuffer(1)

    def play(self, task: Assignment) -> Harvest:
        table, started = self._table(task.size), time.perf_counter()
        for each in self.tables.values() if task.stage != self._stage else ():
            each.games = []
        self._stage = task.stage
        for entry in task.openings:
            self._buffer(entry.opening.rules.size).offer(entry)
        buffer, evaluator = self._buffer(task.size), evaluator_of(task.model, self._settings)
        episodes = table.play(evaluator, task.states, task.stage != "heads", task.simulations)
        evicted, buffer.evicted = buffer.evicted, []
        entries, seconds = list(buffer.entries.values()), time.perf_counter() - started
        return Harvest(self._index, task.states, episodes, entries, evicted, seconds, self._snapshot())

    def _snapshot(self) -> bytes:
        unfinished = [table.unfinished() for table in self.tables.values()]
        notes = {
            "rng": self._rng.bit_generator.state,
            "stage": self._stage,
            "control": {size: table.control.to_json() for size, table in self.tables.items()},
            "games": [note for _, notes in unfinished for note in notes],
        }
        return pack([game for games, _ in unfinished for game in games], notes)


def stored_entries(snapshot: bytes) -> list[Entry]:
    """The regret buffers of an RGSC worker, for all its sizes of board, if it has ever played."""
    buffers = unpack(snapshot)[1]["control"].values() if snapshot else []
    return [Entry.from_json(entry) for buffer in buffers for entry in buffer]
