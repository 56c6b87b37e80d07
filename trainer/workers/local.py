"""Workers on this machine, a process each."""

import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Self

from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import available_cores
from fupan.trainer.config.settings import Settings
from fupan.trainer.workers.worker import Assignment, Harvest, Worker

log = logging.getLogger(__name__)

ATTEMPTS = 3


def _end_with_the_trainer() -> None:
    if trainer := multiprocessing.parent_process():
        trainer.join()
        os._exit(1)


def _serve(connection: Connection, settings: Settings, index: int) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_trainer, daemon=True).start()
    with suppress(EOFError, ConnectionError):
        worker = Worker(settings, index, connection.recv())
        while True:
            connection.send(worker.play(connection.recv()))


@contextmanager
def _deaf_to_ctrl_c() -> Iterator[None]:
    """A process started meanwhile stays so. The trainer alone decides when to stop."""
    if not hasattr(signal, "pthread_sigmask"):
        yield
        return
    before = signal.pthread_sigmask(signal.SIG_BLOCK, [signal.SIGINT])
    try:
        yield
    finally:
        signal.pthread_sigmask(signal.SIG_SETMASK, before)


class WorkerProcess:
    """One that dies is started again from its last snapshot, and plays its task over."""

    def __init__(self, settings: Settings, index: int, snapshot: bytes | None) -> None:
        self._settings, self._index, self._snapshot = settings, index, snapshot
        self._start()

    def _start(self) -> None:
        context = multiprocessing.get_context("spawn")
        self._connection, theirs = context.Pipe()
        self._process = context.Process(
            target=_serve, args=(theirs, self._settings, self._index), daemon=True
        )
        with _deaf_to_ctrl_c():
            self._process.start()
        theirs.close()
        self._fresh = True

    def begin(self, task: Assignment) -> None:
        self._task = task
        with suppress(ConnectionError):  # `finish` finds out.
            if self._fresh:
                self._connection.send(self._snapshot)
            self._connection.send(task)
        self._fresh = False

    def finish(self) -> Harvest:
        for attempt in range(ATTEMPTS):
            if attempt:
                log.warning("self-play worker %d died; starting it again", self._index)
                self.close()
                self._start()
                self.begin(self._task)
            with suppress(EOFError, OSError):
                harvest: Harvest = self._connection.recv()
                self._snapshot = harvest.snapshot
                return harvest
        raise FupanError(
            f"a self-play worker died {ATTEMPTS} times in a row; the same command resumes the run"
        )

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()


class LocalWorkers:
    """The first worker runs in the trainer's own process, which would otherwise only wait."""

    def __init__(self, settings: Settings, snapshots: list[bytes]) -> None:
        self.count, saved = settings.selfplay.workers or available_cores(), dict(enumerate(snapshots))
        self._others = [WorkerProcess(settings, index, saved.get(index)) for index in range(1, self.count)]
        self._own = Worker(settings, 0, saved.get(0))
        self._head_start = 0.0  # the states that a worker plays while the other work is done

    @property
    def overlaps(self) -> bool:
        return self.count > 1

    @property
    def cores(self) -> int:
        """Those that other work has while nobody plays."""
        return self.count

    @property
    def spared_cores(self) -> int:
        """Those that `play_around` leaves to it."""
        return max(1, self.count // 2)

    def play(self, task: Assignment) -> list[Harvest]:
        """Share out the task, and return each worker's harvest."""
        return self._play_first(task.split(self.count))

    def play_around(self, task: Assignment, work: Callable[[], Model]) -> list[Harvest]:
        """The same, with `work` done meanwhile on the spared cores, whose workers then play its model.

        Their shares are cut, going by the last call's times, so that all should finish together.
        """
        late, started = self.spared_cores, time.monotonic()
        early = self.count - late
        late_states = late * max(0, round((task.states - early * self._head_start) / self.count))
        parts = task._replace(states=task.states - late_states).split(early)
        for other, part in zip(self._others[late - 1 :], parts, strict=True):
            other.begin(part)
        model, busy = work(), time.monotonic() - started
        harvests = self._play_first(task._replace(model=model, states=late_states, openings=()).split(late))
        self._head_start = busy * parts[-1].states / harvests[-1].seconds
        return harvests

    def _play_first(self, parts: list[Assignment]) -> list[Harvest]:
        """Give the first workers these parts, and wait for all."""
        for other, part in zip(self._others, parts[1:], strict=False):
            other.begin(part)
        return [self._own.play(parts[0]), *(other.finish() for other in self._others)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for other in self._others:
            other.close()
