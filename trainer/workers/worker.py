"""A self-play worker: takes a model, returns finished games. It needs no torch and no shared files."""

import math
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.system.plugins import reporting_faults
from fupan.trainer.config.settings import Settings, Stage
from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import Placement, domain_of
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.runs.run import Run
from fupan.trainer.selfplay import Actor
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.tally import Tally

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
    shared: bool = False
    """Whether the states are for all the workers together, who claim them from their tally."""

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

    def __init__(
        self,
        settings: Settings,
        index: int,
        snapshot: bytes | None = None,
        teaching: Teaching | None = None,
        placement: Placement | None = None,
        tally: Tally | None = None,
    ) -> None:
        self._domain = domain_of(settings, teaching, placement)
        self._index = index
        self._tally = tally
        self._rng = np.random.default_rng([settings.seed, 1, index])
        self._stage: Stage = "train"
        self._interrupted: tuple[Model, Evaluator] | None = None
        """The model of an assignment that it did not play to the end, and its evaluator."""
        self.actors: dict[int, Actor[Any]] = {}
        if snapshot:
            self._restore(snapshot)

    @reporting_faults()
    def play(self, assignment: Assignment, on_states: OnStates = lambda states: None) -> SelfPlayResult:
        started = time.perf_counter()
        actor = self._actor(assignment.size)
        self._enter(assignment.stage)
        for entry in assignment.openings:
            self._actor(entry.opening.size).control.offer(entry)
        states, episodes = self._play_rounds(actor, assignment, on_states)
        entries = actor.control.entries()
        evicted = actor.control.take_evicted()
        seconds = time.perf_counter() - started
        return SelfPlayResult(self._index, states, episodes, entries, evicted, seconds, self._snapshot())

    def _play_rounds(
        self, actor: Actor[Any], assignment: Assignment, on_states: OnStates
    ) -> tuple[int, list[Trajectory[Any]]]:
        """The states played and the games that ended. A round is a move in each game in progress.

        Stopping between two rounds changes no game.
        """
        deadline = time.monotonic() + assignment.seconds
        evaluator = None
        guided = assignment.stage != "heads"
        played = 0
        episodes: list[Trajectory[Any]] = []
        while not played or time.monotonic() < deadline:
            states = self._claim(min(actor.parallel_games, assignment.states - played), assignment)
            if not states:
                break
            evaluator = evaluator or self._evaluator(assignment.model)
            episodes += actor.play(evaluator, states, guided, assignment.simulations)
            played += states
            on_states(played)
        if evaluator and played < assignment.states:
            self._interrupted = (assignment.model, evaluator)
        return played, episodes

    def _claim(self, wanted: int, assignment: Assignment) -> int:
        return self._tally.claim(self._index, wanted) if self._tally and assignment.shared else wanted

    def _evaluator(self, model: Model) -> Evaluator:
        """An assignment that goes on keeps its compiled network and its cache."""
        interrupted = self._interrupted
        self._interrupted = None
        if interrupted and interrupted[0].content == model.content:
            return interrupted[1]
        return self._domain.evaluator(model)

    def _enter(self, stage: Stage) -> None:
        if stage != self._stage:
            for actor in self.actors.values():
                actor.games = []
        self._stage = stage

    def _actor(self, size: int) -> Actor[Any]:
        if size not in self.actors:
            self.actors[size] = self._domain.actor(size, self._rng)
        return self.actors[size]

    def all_entries(self) -> list[Entry]:
        """What its buffers hold, for all sizes of board."""
        return [entry for actor in self.actors.values() for entry in actor.control.entries()]

    def _snapshot(self) -> bytes:
        unfinished = [pair for actor in self.actors.values() for pair in actor.unfinished()]
        state = {
            "rng": self._rng.bit_generator.state,
            "stage": self._stage,
            "control": {size: actor.control.to_json() for size, actor in self.actors.items()},
            "games": [note for _, note in unfinished],
        }
        return pack([trajectory for trajectory, _ in unfinished], state)

    @reporting_faults()
    def _restore(self, snapshot: bytes) -> None:
        kind = self._domain.trajectory_type
        trajectories, state = unpack(snapshot, kind)
        if state["rng"]:
            self._rng.bit_generator.state = state["rng"]
        self._stage = state["stage"]
        for size, control in state["control"].items():
            self._actor(int(size)).control.restore(control, kind.start_type)
        for trajectory, note in zip(trajectories, state["games"], strict=True):
            self._actor(trajectory.opening.size).resume(trajectory, note)


def carried_over(snapshot: bytes, before: Settings, after: Settings) -> bytes:
    """A worker's, for other settings. Another method begins with no state and no game in progress."""
    new_method = before.control.method != after.control.method
    new_seed = before.seed != after.seed
    if not snapshot or not (new_method or new_seed):
        return snapshot
    trajectories, state = unpack(snapshot, domain_of(before).trajectory_type)
    if new_seed:
        state["rng"] = None
    return pack([], state | {"control": {}, "games": []}) if new_method else pack(trajectories, state)


def stored_entries(run: Run, settings: Settings | None = None) -> list[list[Entry]]:
    """What each worker's buffers held at the run's last checkpoint. `settings` bring a user's method."""
    settings = settings or run.settings_at(run.last_iteration())
    if not settings.method.has_buffer:
        return []
    snapshots = enumerate(run.checkpoint().workers)
    return [Worker(settings, index, snapshot).all_entries() for index, snapshot in snapshots]
