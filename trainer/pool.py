"""Workers on this machine, a process each."""

import logging
import multiprocessing
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection
from typing import Self

from fupan.engine.errors import FupanError
from fupan.engine.machine import available_cores
from fupan.trainer.settings import Settings
from fupan.trainer.worker import Assignment, Harvest, Worker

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

    def play(self, task: Assignment) -> list[Harvest]:
        """Share out the task, and return each worker's harvest."""
        for index, other in enumerate(self._others, 1):
            other.begin(task.share(index, self.count))
        return [self._own.play(task.share(0, self.count)), *(other.finish() for other in self._others)]

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for other in self._others:
            other.close()
