"""A self-play worker: takes a model, returns finished games. It needs no torch and no shared files."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.search.evaluation import Evaluator
from fupan.trainer.config.settings import Settings, Stage
from fupan.trainer.control.buffer import Entry, RegretBuffer
from fupan.trainer.control.rgsc import RegretGuided
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import Episode, Played
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.selfplay import Table, evaluator_of, new_table

OnStates = Callable[[int], None]
"""Is told how many states of an assignment have been played so far."""


class Assignment(NamedTuple):
    """Self-play that is to be done."""

    model: Model
    size: int
    states: int
    simulations: int | None = None
    stage: Stage = "train"
    """Games in progress do not carry over into another. In `heads`, search control takes no part."""
    openings: Sequence[Entry] = ()
    """To be offered to the regret buffer."""
    seconds: float = math.inf
    """After so long, the rest is left unplayed. Each game in progress gets at least one move."""
    played: Mapping[int, int] = {}
    """The states that each worker has played earlier in the same iteration."""

    def split(self, count: int) -> list["Assignment"]:
        """Parts for so many workers. Their shares of an iteration are equal, however often it is stopped."""
        whole = _equal_shares(self.states + sum(self.played.values()), count)
        shares = [max(0, share - self.played.get(worker, 0)) for worker, share in enumerate(whole)]
        if sum(shares) != self.states:  # It was begun by another number of workers.
            shares = _equal_shares(self.states, count)
        return [
            self._replace(states=share, openings=self.openings[worker::count])
            for worker, share in enumerate(shares)
        ]

    def until(self, deadline: float) -> "Assignment":
        """With the time that is left before a moment of `time.monotonic`, which means nothing elsewhere."""
        return self._replace(seconds=deadline - time.monotonic())


def _equal_shares(total: int, count: int) -> list[int]:
    share, extra = divmod(total, count)
    return [share + 1 if worker < extra else share for worker in range(count)]


class Worker:
    """Games in progress and search control for each size of board, with one stream of random numbers."""

    def __init__(self, settings: Settings, index: int, snapshot: bytes | None = None) -> None:
        self._settings = settings
        self._index = index
        self._rng = np.random.default_rng([settings.seed, 1, index])
        self._stage: Stage = "train"
        self._interrupted: tuple[Model, Evaluator] | None = None
        """The model whose last assignment ran out of time, and its evaluator."""
        self.tables: dict[int, Table] = {}
        if snapshot:
            self._restore(snapshot)

    def play(self, assignment: Assignment, on_states: OnStates = lambda states: None) -> SelfPlayResult:
        started = time.perf_counter()
        table = self._table(assignment.size)
        self._enter(assignment.stage)
        for entry in assignment.openings:
            self._buffer(entry.opening.rules.size).offer(entry)
        states, episodes = self._play_rounds(table, assignment, on_states)
        buffer = self._buffer(assignment.size)
        evicted = buffer.evicted
        buffer.evicted = []
        entries = list(buffer.entries.values())
        seconds = time.perf_counter() - started
        return SelfPlayResult(self._index, states, episodes, entries, evicted, seconds, self._snapshot())

    def _play_rounds(
        self, table: Table, assignment: Assignment, on_states: OnStates
    ) -> tuple[int, list[Played]]:
        """The states played and the games that ended. A round is a move in each game in progress.

        Stopping between two rounds changes no game.
        """
        deadline = time.monotonic() + assignment.seconds
        evaluator = self._evaluator(assignment.model)
        guided = assignment.stage != "heads"
        played = 0
        episodes: list[Played] = []
        while played < assignment.states:
            if played and time.monotonic() >= deadline:
                self._interrupted = (assignment.model, evaluator)
                break
            states = min(table._parallel, assignment.states - played)
            episodes += table.play(evaluator, states, guided, assignment.simulations)
            played += states
            on_states(played)
        return played, episodes

    def _evaluator(self, model: Model) -> Evaluator:
        """An assignment that goes on keeps its compiled network and its cache."""
        interrupted = self._interrupted
        self._interrupted = None
        if interrupted and interrupted[0].content == model.content:
            return interrupted[1]
        return evaluator_of(model, self._settings)

    def _enter(self, stage: Stage) -> None:
        if stage != self._stage:
            for table in self.tables.values():
                table.games = []
        self._stage = stage

    def _table(self, size: int) -> Table:
        if size not in self.tables:
            self.tables[size] = new_table(self._settings, size, self._rng)
        return self.tables[size]

    def _buffer(self, size: int) -> RegretBuffer:
        """The methods that have none get an empty one."""
        control = self._table(size).control
        return control.buffer if isinstance(control, RegretGuided) else RegretBuffer(1)

    def _snapshot(self) -> bytes:
        games: list[Played] = []
        game_notes = []
        for table in self.tables.values():
            unfinished, notes = table.unfinished()
            games += unfinished
            game_notes += notes
        state = {
            "rng": self._rng.bit_generator.state,
            "stage": self._stage,
            "control": {size: table.control.to_json() for size, table in self.tables.items()},
            "games": game_notes,
        }
        return pack(games, state)

    def _restore(self, snapshot: bytes) -> None:
        games, state = unpack(snapshot)
        self._rng.bit_generator.state = state["rng"]
        self._stage = state["stage"]
        for size, control in state["control"].items():
            self._table(int(size)).control.restore(control)
        for game, note in zip(games, state["games"], strict=True):
            size = game.opening.rules.size if isinstance(game, Episode) else 0
            self._table(size).resume(game, note)


def stored_entries(snapshot: bytes) -> list[Entry]:
    """The regret buffers of an RGSC worker, for all its sizes of board, if it has ever played."""
    if not snapshot:
        return []
    _, state = unpack(snapshot)
    return [Entry.from_json(entry) for buffer in state["control"].values() for entry in buffer]
