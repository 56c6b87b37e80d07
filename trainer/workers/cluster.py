"""Workers on many machines, as Ray actors.

An actor holds nothing that matters. Each call brings it the snapshot to go on from, and returns the next, so
a call that fails or comes too late is simply played by somebody else.
"""

import logging
import math
import os
import signal
import socket
import statistics
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from importlib.metadata import version
from importlib.util import find_spec
from typing import Any, Self

from fupan.engine.inference import Model
from fupan.engine.inference.trial import first_line
from fupan.engine.system.errors import FupanError, printable
from fupan.engine.system.machine import available_cores
from fupan.trainer.config.settings import Settings
from fupan.trainer.workers.worker import Assignment, Harvest, Worker

log = logging.getLogger(__name__)

PATIENCE, GRACE_SECONDS = 1.5, 1.0
"""A share is overdue once it has taken this many times as long as it should, and this much more."""
POLL_SECONDS, HIRING_SECONDS, SILENT_SECONDS = 0.1, 1.0, 30.0
DEATHS_EACH = 3


class Actor:
    def __init__(self, settings: Settings, index: int) -> None:
        self._settings, self._index = settings, index
        self._snapshot: bytes | None = None

    def greet(self) -> str:
        return version("fupan")

    def play(self, model: Model, part: Assignment, snapshot: bytes) -> Harvest:
        """The model comes by itself, so that Ray fetches it from the object store, once for each node."""
        if snapshot != self._snapshot:
            self._worker = Worker(self._settings, self._index, snapshot)
        harvest = self._worker.play(part._replace(model=model))
        self._snapshot = harvest.snapshot
        return harvest


@dataclass
class Seat:
    """An actor as the trainer knows it."""

    index: int
    actor: Any
    call: Any = None
    """What it is busy with; None while it is idle."""
    part: Assignment | None = None
    """Its share, for as long as that is waited for."""
    began: float = 0.0
    rate: float | None = None
    """States a second."""

    def await_start(self) -> None:
        self.call = self.actor.greet.options(max_task_retries=-1).remote()


def connect(address: str) -> Any:
    """Join a cluster that is already running, and return the ray module."""
    if find_spec("ray") is None:
        raise FupanError("--ray needs Ray; get the cluster extra: pip install '.[cluster]' in Fupan's folder")
    host, _, port = address.rpartition(":")
    if address != "auto":
        if "/" in address or not host or not port.isdecimal():
            raise FupanError(f"--ray takes the head's HOST:PORT, or auto, not {address!r}")
        try:  # Ray itself would keep trying for many minutes.
            socket.create_connection((host.strip("[]"), int(port)), timeout=10).close()
        except (OSError, OverflowError) as error:
            raise FupanError(f"no Ray head answers at {address}: {error}") from error
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    import ray

    stopping = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except Exception as error:  # Ray's errors have no common base.
        raise FupanError(f"cannot join the Ray cluster at {address}: {first_line(error)}") from error
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, stopping)  # Ray replaced it.
    return ray


class RayWorkers:
    overlaps = True

    def __init__(self, settings: Settings, snapshots: list[bytes], address: str) -> None:
        self._settings, self._snapshots, self._ray = settings, dict(enumerate(snapshots)), connect(address)
        self.cores, self.spared_cores = available_cores(), max(1, available_cores() // 2)
        self._seats: list[Seat] = []
        self._places, self._counted, self._deaths = 0, -math.inf, 0

    def play(self, task: Assignment) -> list[Harvest]:
        self._begin(task)
        return self._finish()

    def play_around(self, task: Assignment, work: Callable[[], Model]) -> list[Harvest]:
        """The same, with `work` done meanwhile."""
        self._begin(task)
        work()
        return self._finish()

    def _begin(self, task: Assignment) -> None:
        self._model, self._total = self._ray.put(task.model), task.states
        self._left = task._replace(model=None)  # type: ignore[arg-type]
        self._harvests: list[Harvest] = []
        self._hire()
        self._listen(0)
        self._deal()

    def _finish(self) -> list[Harvest]:
        heard = time.monotonic()
        while self._left.states or any(seat.part for seat in self._seats):
            self._hire()
            self._listen(POLL_SECONDS)
            self._give_up_on_the_late()
            self._deal()
            if any(seat.part for seat in self._seats):
                heard = time.monotonic()
            elif time.monotonic() > heard + SILENT_SECONDS:
                log.warning("waiting for a Ray node with room for a worker")
                heard = math.inf
        return self._harvests

    def _hire(self) -> None:
        """Keep an actor for each place in the cluster. Ray finds a new place for one whose node left."""
        if time.monotonic() < self._counted + HIRING_SECONDS:
            return
        selfplay, resources = self._settings.selfplay, self._ray.cluster_resources()
        by_gpu = resources.get("GPU", 0) / selfplay.gpu_share + 1e-6 if selfplay.gpu_share else math.inf
        self._places = int(min(resources.get("CPU", 0), by_gpu, selfplay.workers or math.inf))
        self._counted = time.monotonic()
        for index in range(len(self._seats), self._places):
            kind = self._ray.remote(num_cpus=1, num_gpus=selfplay.gpu_share, max_restarts=-1)(Actor)
            self._seats.append(Seat(index, kind.remote(self._settings, index)))
            self._seats[-1].await_start()

    def _rate(self, seat: Seat) -> float:
        return seat.rate or statistics.median([each.rate for each in self._seats if each.rate] or [1])

    def _deal(self) -> None:
        """Give the idle workers shares that should take them equally long."""
        if not self._left.states:
            return
        idle = [(seat, self._rate(seat)) for seat in self._seats if seat.call is None]
        # Workers that are still starting are left their part.
        everyone = sum(sorted(map(self._rate, self._seats), reverse=True)[: max(1, self._places)])
        seconds = (
            min(self._total / everyone, self._left.states / sum(rate for _, rate in idle)) if idle else 0
        )
        for seat, rate in idle:
            if states := min(self._left.states, math.ceil(rate * seconds)):
                left = self._left
                count = math.ceil(len(left.openings) * states / left.states)
                seat.part, seat.began = (
                    left._replace(states=states, openings=left.openings[:count]),
                    time.monotonic(),
                )
                self._left = left._replace(states=left.states - states, openings=left.openings[count:])
                seat.call = seat.actor.play.remote(
                    self._model, seat.part, self._snapshots.get(seat.index, b"")
                )

    def _take_back(self, seat: Seat) -> None:
        if part := seat.part:
            states, openings = self._left.states + part.states, [*self._left.openings, *part.openings]
            self._left, seat.part = self._left._replace(states=states, openings=openings), None

    def _listen(self, seconds: float) -> None:
        busy = {seat.call: seat for seat in self._seats if seat.call}
        if not busy:
            time.sleep(seconds)
        elif self._ray.wait(list(busy), timeout=seconds)[0]:
            for call in self._ray.wait(list(busy), num_returns=len(busy), timeout=0)[0]:
                self._receive(busy[call])

    def _receive(self, seat: Seat) -> None:
        errors = self._ray.exceptions
        try:
            answer, seat.call = self._ray.get(seat.call, timeout=GRACE_SECONDS), None
        except errors.GetTimeoutError:
            return
        except errors.RayTaskError as error:
            raise FupanError(f"self-play worker {seat.index} failed: {first_line(error.cause)}") from error
        except errors.RayError as error:
            self._deaths += 1
            if self._deaths > DEATHS_EACH * len(self._seats):
                cause = printable(str(error).strip().splitlines()[-1])
                raise FupanError(
                    f"the Ray workers keep dying; has every node Fupan installed? {cause}"
                ) from error
            log.warning("self-play worker %d was lost; the others play its share", seat.index)
            self._take_back(seat)
            seat.await_start()
            return
        if isinstance(answer, str):
            if answer != version("fupan"):
                raise FupanError(f"a Ray node has Fupan {answer}, and the trainer has {version('fupan')}")
            return
        seat.rate, self._deaths = answer.states / answer.seconds, 0
        if seat.part:
            self._harvests.append(answer)
            self._snapshots[seat.index], seat.part = answer.snapshot, None

    def _give_up_on_the_late(self) -> None:
        if self._left.states or all(seat.call for seat in self._seats):
            return
        longest = max((harvest.seconds for harvest in self._harvests), default=0)
        for seat in self._seats:
            if seat.part and any(each.rate for each in self._seats):
                allowed = PATIENCE * max(longest, seat.part.states / self._rate(seat)) + GRACE_SECONDS
                if time.monotonic() > seat.began + allowed:
                    log.warning("self-play worker %d is late; the others play its share", seat.index)
                    self._take_back(seat)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._ray.shutdown()  # The actors end with the job.
