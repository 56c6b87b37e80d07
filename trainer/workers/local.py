"""Workers on this machine, a process each."""

import time
from collections.abc import Mapping

from fupan.engine.system.machine import available_cores
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import Placement
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.pool import Learning, Pool
from fupan.trainer.workers.process import WorkerProcess
from fupan.trainer.workers.worker import Assignment, OnStates, Worker


class LocalWorkers(Pool):
    """The first worker runs in the trainer's own process, which would otherwise only wait."""

    def __init__(
        self,
        settings: Settings,
        snapshots: Mapping[int, bytes],
        teaching: Teaching | None = None,
        placement: Placement | None = None,
    ) -> None:
        is_fed = bool(placement and placement.feeder)
        self.cores = settings.selfplay.workers or max(1, available_cores() - (1 if is_fed else 0))
        # An optimiser on the GPU needs one core, to draw its batches.
        self.spared_cores = 1 if is_fed else max(1, self.cores // 2)
        self.overlaps = self.cores > 1
        self._others = [
            WorkerProcess(settings, index, snapshots.get(index), teaching, placement)
            for index in range(1, self.cores)
        ]
        self._own = Worker(settings, 0, snapshots.get(0), teaching, placement)
        self._head_start = 0.0
        """The states that a worker played, in the last `play_while`, before the learning was done."""

    def play(self, assignment: Assignment, on_states: OnStates) -> list[SelfPlayResult]:
        self._reset_counts()
        return self._play_and_collect(assignment.split(self.cores), on_states)

    def play_while(
        self, assignment: Assignment, on_states: OnStates, learn: Learning
    ) -> list[SelfPlayResult]:
        """The last workers begin at once. Those of the spared cores begin after `learn`, with its model.

        The late workers' shares are cut, going by the last call's times, so that all should finish together.
        """
        self._reset_counts()
        started = time.monotonic()
        late = self.spared_cores
        early = self.cores - late
        late_share = max(0, round((assignment.states - early * self._head_start) / self.cores))
        late_states = min(late * late_share, assignment.states)

        early_parts = assignment._replace(states=assignment.states - late_states, played={}).split(early)
        for worker, part in zip(self._others[-early:], early_parts, strict=True):
            worker.begin(part)
        model = learn(lambda: on_states(self._others_states()))
        learning_seconds = time.monotonic() - started

        rest = assignment._replace(model=model, states=late_states, openings=(), played={})
        results = self._play_and_collect(rest.until(started + assignment.seconds).split(late), on_states)
        early_result = results[-1]
        self._head_start = learning_seconds * early_result.states / early_result.seconds
        return results

    def _play_and_collect(self, parts: list[Assignment], on_states: OnStates) -> list[SelfPlayResult]:
        """Give the first workers these parts, and wait for all the workers."""
        for worker, part in zip(self._others, parts[1:], strict=False):
            worker.begin(part)

        def report(own_states: int) -> None:
            on_states(own_states + self._others_states())

        own = self._own.play(parts[0], report)
        return [own, *(worker.finish(lambda: report(own.states)) for worker in self._others)]

    def _reset_counts(self) -> None:
        for worker in self._others:
            worker.states_played.value = 0

    def _others_states(self) -> int:
        return sum(worker.states_played.value for worker in self._others)

    def close(self) -> None:
        for worker in self._others:
            worker.close()
