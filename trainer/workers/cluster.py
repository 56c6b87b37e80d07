"""Workers on many machines, as Ray actors.

An actor holds nothing that matters. Each call brings it the snapshot to go on from, and returns the next, so
a call that fails or comes too late is simply played by somebody else.
"""

import logging
import math
import statistics
import time
from collections.abc import Mapping
from dataclasses import dataclass
from importlib.metadata import version
from typing import Any

from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError, first_line, printable
from fupan.engine.system.machine import available_cores
from fupan.trainer.config.settings import Settings
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.joining import join_cluster
from fupan.trainer.workers.placing import cluster_placement
from fupan.trainer.workers.pool import Learning, Pool
from fupan.trainer.workers.worker import Assignment, OnStates, Worker

log = logging.getLogger(__name__)

CALL_SECONDS = 15.0
"""After so long an actor returns what it has, so that progress shows, and the rest is dealt again."""
PATIENCE = 1.5
GRACE_SECONDS = 1.0
"""A call is overdue once it has taken PATIENCE times as long as it should, and this much more."""
POLL_SECONDS = 0.1
RECOUNT_SECONDS = 1.0
"""Between looks at the cluster's size."""
SILENT_SECONDS = 30.0
"""How long the run waits for a worker before it says so."""
DEATHS_EACH = 3


class Actor:
    """A worker on a node."""

    def __init__(self, settings: Settings, index: int) -> None:
        self._settings = settings
        self._index = index
        self._snapshot: bytes | None = None

    def greet(self) -> str:
        return version("fupan")

    def play(
        self, model: Model, part: Assignment, snapshot: bytes, teaching: Teaching | None
    ) -> SelfPlayResult:
        """The models come by themselves, so that Ray fetches them from its store once for each node."""
        if snapshot != self._snapshot:
            placement = cluster_placement(self._settings)
            self._worker = Worker(self._settings, self._index, snapshot, teaching, placement)
        result = self._worker.play(part._replace(model=model))
        self._snapshot = result.snapshot
        return result


@dataclass
class RemoteWorker:
    """An actor as the trainer knows it."""

    index: int
    actor: Any
    call: Any = None
    """What it is busy with; None while it is idle."""
    part: Assignment | None = None
    """Its share, for as long as that is waited for."""
    began: float = 0.0
    rate: float | None = None
    """States a second, in its last call."""

    def await_start(self) -> None:
        self.call = self.actor.greet.options(max_task_retries=-1).remote()


class RayWorkers(Pool):
    """An actor for each place in the cluster, each with a share that suits its speed."""

    overlaps = True

    def __init__(
        self,
        settings: Settings,
        snapshots: Mapping[int, bytes],
        address: str,
        teaching: Teaching | None = None,
    ) -> None:
        self.cores = available_cores()
        self.spared_cores = max(1, self.cores // 2)
        self._settings = settings
        self._snapshots = dict(snapshots)
        self._ray = join_cluster(address)
        self._teaching = self._ray.put(teaching) if teaching else None
        self._workers: list[RemoteWorker] = []
        self._places = 0
        self._counted_at = -math.inf
        self._deaths = 0
        """Since the last result."""

    def play(self, assignment: Assignment, on_states: OnStates) -> list[SelfPlayResult]:
        self._begin(assignment, on_states)
        return self._finish()

    def play_while(
        self, assignment: Assignment, on_states: OnStates, learn: Learning
    ) -> list[SelfPlayResult]:
        self._begin(assignment, on_states)
        learn(self._keep_busy)
        return self._finish()

    def close(self) -> None:
        self._ray.shutdown()  # The actors end with the job.

    def _begin(self, assignment: Assignment, on_states: OnStates) -> None:
        self._model = self._ray.put(assignment.model)
        self._total = assignment.states
        self._deadline = time.monotonic() + assignment.seconds
        self._undealt = assignment._replace(model=None)  # type: ignore[arg-type]
        self._results: list[SelfPlayResult] = []
        self._on_states = on_states
        self._add_actors()
        self._listen(0)
        self._deal()

    def _keep_busy(self) -> None:
        """While the trainer learns, deal again to those whose calls have run out of time."""
        if any(worker.part and time.monotonic() > worker.began + CALL_SECONDS for worker in self._workers):
            self._listen(0)
            self._deal()

    def _finish(self) -> list[SelfPlayResult]:
        last_active = time.monotonic()
        warned = False
        while self._must_deal() or self._any_playing():
            self._add_actors()
            self._listen(POLL_SECONDS)
            self._give_up_on_the_late()
            self._deal()
            if self._any_playing():
                last_active = time.monotonic()
                warned = False
            elif time.monotonic() > last_active + SILENT_SECONDS:
                if not warned:
                    log.warning("waiting for a Ray node with room for a worker")
                    warned = True
                if self._out_of_time() and not self._undealt.openings:
                    break
        return self._results

    def _any_playing(self) -> bool:
        return any(worker.part for worker in self._workers)

    def _out_of_time(self) -> bool:
        return time.monotonic() >= self._deadline

    def _must_deal(self) -> bool:
        """Out of time, it deals only so that something is played and no opening is lost."""
        if not self._undealt.states:
            return False
        begun = bool(self._results) or self._any_playing()
        return not self._out_of_time() or not begun or bool(self._undealt.openings)

    def _add_actors(self) -> None:
        """Keep an actor for each place in the cluster. Ray finds a new place for one whose node left."""
        if time.monotonic() < self._counted_at + RECOUNT_SECONDS:
            return
        self._places = self._count_places()
        self._counted_at = time.monotonic()
        gpu_share = self._settings.selfplay.gpu_share
        for index in range(len(self._workers), self._places):
            actor_class = self._ray.remote(num_cpus=1, num_gpus=gpu_share, max_restarts=-1)(Actor)
            worker = RemoteWorker(index, actor_class.remote(self._settings, index))
            worker.await_start()
            self._workers.append(worker)

    def _count_places(self) -> int:
        selfplay = self._settings.selfplay
        resources = self._ray.cluster_resources()
        limits = [resources.get("CPU", 0)]
        if selfplay.workers:
            limits.append(selfplay.workers)
        if selfplay.gpu_share:
            limits.append(resources.get("GPU", 0) / selfplay.gpu_share + 1e-6)  # against rounding down
        return int(min(limits))

    def _rate(self, worker: RemoteWorker) -> float:
        """A worker that has not played yet is taken to be as fast as the others."""
        if worker.rate:
            return worker.rate
        known = [other.rate for other in self._workers if other.rate]
        return statistics.median(known) if known else 1

    def _deal(self) -> None:
        """Give the idle workers shares that should take them equally long."""
        idle = {worker.index: self._rate(worker) for worker in self._workers if worker.call is None}
        if not idle or not self._must_deal():
            return
        # Workers that are still starting are left their part.
        fastest = sorted(map(self._rate, self._workers), reverse=True)[: max(1, self._places)]
        seconds = min(self._total / sum(fastest), self._undealt.states / sum(idle.values()))
        for index, rate in idle.items():
            states = min(self._undealt.states, math.ceil(rate * seconds))
            if states:
                self._give(self._workers[index], states)

    def _give(self, worker: RemoteWorker, states: int) -> None:
        undealt = self._undealt
        count = math.ceil(len(undealt.openings) * states / undealt.states)
        self._undealt = undealt._replace(states=undealt.states - states, openings=undealt.openings[count:])
        worker.began = time.monotonic()
        seconds = min(CALL_SECONDS, self._deadline - worker.began)
        worker.part = undealt._replace(states=states, openings=undealt.openings[:count], seconds=seconds)
        snapshot = self._snapshots.get(worker.index, b"")
        worker.call = worker.actor.play.remote(self._model, worker.part, snapshot, self._teaching)

    def _take_back(self, worker: RemoteWorker) -> None:
        """What is left of its part is dealt again."""
        if worker.part:
            states = self._undealt.states + worker.part.states
            openings = [*self._undealt.openings, *worker.part.openings]
            self._undealt = self._undealt._replace(states=states, openings=openings)
            worker.part = None

    def _listen(self, seconds: float) -> None:
        """Wait up to so long for a call to end, and take in all that have."""
        busy = {worker.call: worker for worker in self._workers if worker.call}
        if not busy:
            time.sleep(seconds)
            return
        ended, _ = self._ray.wait(list(busy), timeout=seconds)
        if ended:
            ended, _ = self._ray.wait(list(busy), num_returns=len(busy), timeout=0)
        for call in ended:
            self._receive(busy[call])

    def _receive(self, worker: RemoteWorker) -> None:
        errors = self._ray.exceptions
        try:
            answer = self._ray.get(worker.call, timeout=GRACE_SECONDS)
        except errors.GetTimeoutError:
            return
        except errors.RayTaskError as error:
            raise FupanError(f"self-play worker {worker.index} failed: {first_line(error.cause)}") from error
        except errors.RayError as error:
            self._replace(worker, error)
            return
        worker.call = None
        if isinstance(answer, SelfPlayResult):
            self._accept(worker, answer)
        elif answer != version("fupan"):
            raise FupanError(f"a Ray node has Fupan {answer}, and the trainer has {version('fupan')}")

    def _accept(self, worker: RemoteWorker, result: SelfPlayResult) -> None:
        self._deaths = 0
        worker.rate = result.states / result.seconds
        if not worker.part:  # It came too late.
            return
        self._results.append(result)
        self._snapshots[worker.index] = result.snapshot
        worker.part = worker.part._replace(states=worker.part.states - result.states, openings=())
        self._take_back(worker)
        self._on_states(sum(result.states for result in self._results))

    def _replace(self, worker: RemoteWorker, cause: Exception) -> None:
        """Its actor has died, and Ray starts another."""
        self._deaths += 1
        if self._deaths > DEATHS_EACH * len(self._workers):
            last_line = printable(str(cause).strip().splitlines()[-1])
            raise FupanError(
                f"the Ray workers keep dying; has every node Fupan installed? {last_line}"
            ) from cause
        log.warning("self-play worker %d was lost; the others play its share", worker.index)
        self._take_back(worker)
        worker.await_start()

    def _give_up_on_the_late(self) -> None:
        """Only when another worker has nothing better to do, or the time is up."""
        has_spare_worker = not self._undealt.states and not all(worker.call for worker in self._workers)
        if not has_spare_worker and not (self._out_of_time() and self._results):
            return
        if not any(worker.rate for worker in self._workers):
            return
        longest = max((result.seconds for result in self._results), default=0)
        for worker in self._workers:
            if worker.part:
                allowed = PATIENCE * max(longest, self._expected_seconds(worker, worker.part)) + GRACE_SECONDS
                if time.monotonic() > worker.began + allowed:
                    log.warning("self-play worker %d is late; the others play its share", worker.index)
                    self._take_back(worker)

    def _expected_seconds(self, worker: RemoteWorker, part: Assignment) -> float:
        """A call that runs out of time still finishes its round of moves."""
        rate = self._rate(worker)
        round_seconds = self._settings.selfplay.parallel_games / rate
        return min(part.states / rate, max(0, part.seconds) + round_seconds)
