"""Processes that do a study's jobs. A job whose process is killed starts again in a new one.

The standard library's pools either wait forever for such a job or give up all the others with it.
"""

import logging
import os
import traceback
from collections import Counter, deque
from collections.abc import Callable, Mapping
from contextlib import suppress
from multiprocessing.connection import Connection, wait
from typing import Any, NamedTuple, Self, TypeVar

from fupan.engine.system.devices import DEVICE_VARIABLE, asked_device
from fupan.engine.system.errors import FupanError
from fupan.engine.system.processes import ChildProcess

log = logging.getLogger(__name__)

ATTEMPTS = 3

Result = TypeVar("Result")


class Reply(NamedTuple):
    """What a job returned or raised."""

    result: Any = None
    error: Exception | None = None


def _serve(connection: Connection, device: str) -> None:
    """A worker's whole life: do each job that arrives, and reply."""
    os.environ[DEVICE_VARIABLE] = device
    while True:
        job = connection.recv()
        connection.send(_do(job))


def _do(job: Callable[[], Any]) -> Reply:
    try:
        return Reply(result=job())
    except Exception as error:
        error.add_note(f"In a worker:\n{traceback.format_exc()}")  # Pickling drops the traceback.
        return Reply(error=error)


class Worker(ChildProcess):
    """A process that does one job at a time."""

    def __init__(self, device: str) -> None:
        super().__init__(_serve, device)

    def begin(self, job: Callable[[], Any]) -> None:
        with suppress(ConnectionError):  # If it has died, `reply` says so.
            self.connection.send(job)

    def reply(self) -> Reply | None:
        """None if the process has died."""
        try:
            reply: Reply = self.connection.recv()
        except (EOFError, OSError):
            return None
        return reply


class Pool:
    """Up to `size` workers, started as they are needed. Leaving the `with` block ends them all."""

    def __init__(self, size: int, on_step: Callable[[int, int], None], device: str = "auto") -> None:
        """`on_step` hears how many of the jobs at hand are done, and how many there are.

        `device` is what auto stands for in the jobs.
        """
        if size < 1:
            raise FupanError(f"a study needs at least one process, not {size}")
        self._size = size
        self._device = asked_device(device)
        self._on_step = on_step
        self._idle: list[Worker] = []
        self._busy: dict[Worker, str] = {}  # with the name of each one's job

    def run(self, jobs: Mapping[str, Callable[[], Result]]) -> list[Result]:
        """The results of the named jobs, in their order. Each must be picklable, and safe to start again."""
        waiting = deque(jobs)
        results: dict[str, Result] = {}
        deaths = Counter[str]()
        while len(results) < len(jobs):
            self._on_step(len(results), len(jobs))
            while waiting and len(self._busy) < self._size:
                name = waiting.popleft()
                self._begin(name, jobs[name])
            name, reply = self._next_reply()
            if reply is None:
                deaths[name] += 1
                _warn_or_give_up(name, deaths[name])
                waiting.appendleft(name)
            elif reply.error is not None:
                raise reply.error
            else:
                results[name] = reply.result
        self._on_step(len(results), len(jobs))
        return [results[name] for name in jobs]

    def _begin(self, name: str, job: Callable[[], Any]) -> None:
        worker = self._idle.pop() if self._idle else Worker(self._device)
        self._busy[worker] = name
        worker.begin(job)

    def _next_reply(self) -> tuple[str, Reply | None]:
        """Wait until a worker finishes or dies. Returns its job's name too."""
        ready = wait([worker.connection for worker in self._busy])
        worker = next(worker for worker in self._busy if worker.connection in ready)
        reply = worker.reply()
        if reply is None:
            worker.close()
        else:
            self._idle.append(worker)
        return self._busy.pop(worker), reply

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for worker in {*self._idle, *self._busy}:
            worker.close()


def _warn_or_give_up(name: str, deaths: int) -> None:
    if deaths >= ATTEMPTS:
        raise FupanError(
            f"the process for {name} died {deaths} times, perhaps for lack of memory; "
            "the same command resumes the study, and a lower --parallel needs less"
        )
    log.warning("the process for %s died; starting it again", name)
