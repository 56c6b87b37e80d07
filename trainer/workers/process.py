"""A worker in a process of its own."""

import ctypes
import logging
import multiprocessing
import os
import signal
import threading
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from multiprocessing.connection import Connection

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.settings import Settings
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.workers.worker import Assignment, Worker

log = logging.getLogger(__name__)

ATTEMPTS = 3
POLL_SECONDS = 0.25


def _end_with_the_trainer() -> None:
    trainer = multiprocessing.parent_process()
    if trainer:
        trainer.join()
        os._exit(1)


def _serve(connection: Connection, settings: Settings, index: int, states_played: ctypes.c_int64) -> None:
    """The process's whole life: take a snapshot, then answer each assignment with its result."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    threading.Thread(target=_end_with_the_trainer, daemon=True).start()

    def count(states: int) -> None:
        states_played.value = states

    with suppress(EOFError, ConnectionError):
        worker = Worker(settings, index, connection.recv())
        while True:
            connection.send(worker.play(connection.recv(), count))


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
    """The trainer's end of it. One that dies is started again from its last snapshot, and plays anew."""

    def __init__(self, settings: Settings, index: int, snapshot: bytes | None) -> None:
        self._settings = settings
        self._index = index
        self._snapshot = snapshot
        self._context = multiprocessing.get_context("spawn")
        self.states_played = self._context.RawValue(ctypes.c_int64)
        """Shared with the process, which counts the states of its assignment in it."""
        self._start()

    def _start(self) -> None:
        self._connection, their_end = self._context.Pipe()
        arguments = (their_end, self._settings, self._index, self.states_played)
        self._process = self._context.Process(target=_serve, args=arguments, daemon=True)
        with _deaf_to_ctrl_c():
            self._process.start()
        their_end.close()
        self._needs_snapshot = True

    def begin(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._deadline = time.monotonic() + assignment.seconds
        with suppress(ConnectionError):  # `finish` finds out.
            if self._needs_snapshot:
                self._connection.send(self._snapshot)
            self._connection.send(assignment)
        self._needs_snapshot = False

    def finish(self, while_waiting: Callable[[], None]) -> SelfPlayResult:
        """Wait for the result of what `begin` gave it."""
        for attempt in range(ATTEMPTS):
            if attempt:
                log.warning("self-play worker %d died; starting it again", self._index)
                self.close()
                self._start()
                self.begin(self._assignment.until(self._deadline))
            result = self._receive(while_waiting)
            if result:
                self._snapshot = result.snapshot
                return result
        raise FupanError(
            f"a self-play worker died {ATTEMPTS} times in a row; the same command resumes the run"
        )

    def _receive(self, while_waiting: Callable[[], None]) -> SelfPlayResult | None:
        """None if the process has died."""
        while True:
            try:
                if self._connection.poll(POLL_SECONDS):
                    result: SelfPlayResult = self._connection.recv()
                    return result
            except (EOFError, OSError):
                return None
            while_waiting()

    def close(self) -> None:
        self._process.kill()
        self._process.join()
        self._connection.close()
