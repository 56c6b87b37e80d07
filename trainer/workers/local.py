"""Workers on this machine, a process each."""

import math
import time
from collections.abc import Mapping

from fupan.engine.system.machine import available_cores
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import Placement
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.pool import Learning, Pool
from fupan.trainer.workers.process import WorkerProcess
from fupan.trainer.workers.tally import Tally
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
        self._tally = Tally(self.cores)
        self._others = [
            WorkerProcess(settings, index, snapshots.get(index), teaching, placement, self._tally)
            for index in range(1, self.cores)
        ]
        self._own = Worker(settings, 0, snapshots.get(0), teaching, placement, self._tally)
        self._begun_early = False

    def play(self, assignment: Assignment, on_states: OnStates) -> list[SelfPlayResult]:
        self._reset_counts()
        return self._play_and_collect(assignment.split(self.cores), on_states)

    def begin_early(self, assignment: Assignment) -> None:
        """All but the workers of the spared cores begin. They stop when the tally has no more for them."""
        self._reset_counts()
        self._tally.open(assignment.states)
        early = self._others[self.spared_cores - 1 :]
        for index, worker in enumerate(early):
            openings = assignment.openings[index :: len(early)]
            worker.begin(assignment._replace(openings=openings, seconds=math.inf, shared=True))
        self._begun_early = True

    def play_while(
        self, assignment: Assignment, on_states: OnStates, learn: Learning
    ) -> list[SelfPlayResult]:
        """The workers of the spared cores join the others after `learn`, with its model.

        Each claims one round at a time, so that all finish together.
        """
        deadline = time.monotonic() + assignment.seconds
        if not self._begun_early:
            self.begin_early(assignment)
        self._begun_early = False

        def watch(states: int) -> None:
            if time.monotonic() >= deadline:
                self._tally.close()
            on_states(states)

        model = learn(lambda: watch(self._others_states()))
        rest = assignment._replace(model=model, openings=(), seconds=math.inf, shared=True)
        return self._play_and_collect([rest] * self.spared_cores, watch)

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
