"""A worker in a process of its own."""

import ctypes
import logging
import multiprocessing
import time
from collections.abc import Callable
from contextlib import suppress
from multiprocessing.connection import Connection

from fupan.engine.system.devices import DeviceError
from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import PluginError
from fupan.engine.system.processes import ChildProcess
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import Placement
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.tally import Tally
from fupan.trainer.workers.worker import Assignment, Worker

log = logging.getLogger(__name__)

ATTEMPTS = 3
POLL_SECONDS = 0.25


def _serve(
    connection: Connection,
    settings: Settings,
    index: int,
    placement: Placement | None,
    tally: Tally,
    states_played: ctypes.c_int64,
) -> None:
    """The process's whole life: take a snapshot and any teaching, then answer each assignment."""

    def count(states: int) -> None:
        states_played.value = states

    snapshot, teaching = connection.recv()
    worker = None
    while True:
        assignment = connection.recv()
        try:
            worker = worker or Worker(settings, index, snapshot, teaching, placement, tally)
            connection.send(worker.play(assignment, count))
        except (DeviceError, PluginError) as error:  # Starting again would not help.
            connection.send(error)


class WorkerProcess:
    """The trainer's end of it. One that dies is started again from its last snapshot, and plays anew."""

    def __init__(
        self,
        settings: Settings,
        index: int,
        snapshot: bytes | None,
        teaching: Teaching | None,
        placement: Placement | None,
        tally: Tally,
    ) -> None:
        self._settings = settings
        self._index = index
        self._snapshot = snapshot
        self._teaching = teaching
        self._placement = placement
        self._tally = tally
        self.states_played = multiprocessing.get_context("spawn").RawValue(ctypes.c_int64)
        """Shared with the process, which counts the states of its assignment in it."""
        self._start()

    def _start(self) -> None:
        self._child = ChildProcess(
            _serve, self._settings, self._index, self._placement, self._tally, self.states_played
        )
        self._needs_snapshot = True

    def begin(self, assignment: Assignment) -> None:
        self._assignment = assignment
        self._deadline = time.monotonic() + assignment.seconds
        with suppress(ConnectionError):  # `finish` finds out.
            if self._needs_snapshot:
                self._child.connection.send((self._snapshot, self._teaching))
            self._child.connection.send(assignment)
        self._needs_snapshot = False

    def finish(self, while_waiting: Callable[[], None]) -> SelfPlayResult:
        """Wait for the result of what `begin` gave it."""
        for attempt in range(ATTEMPTS):
            if attempt:
                log.warning("self-play worker %d died; starting it again", self._index)
                self.close()
                self._tally.release(self._index)
                self._start()
                self.begin(self._assignment.until(self._deadline))
            result = self._receive(while_waiting)
            if isinstance(result, FupanError):
                raise result
            if result:
                self._snapshot = result.snapshot
                return result
        raise FupanError(
            f"a self-play worker died {ATTEMPTS} times in a row; the same command resumes the run"
        )

    def _receive(self, while_waiting: Callable[[], None]) -> SelfPlayResult | FupanError | None:
        """None if the process has died."""
        while True:
            try:
                if self._child.connection.poll(POLL_SECONDS):
                    result: SelfPlayResult | FupanError = self._child.connection.recv()
                    return result
            except (EOFError, OSError):
                return None
            while_waiting()

    def close(self) -> None:
        self._child.close()
