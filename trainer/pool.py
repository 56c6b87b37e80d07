"""Workers on this machine, a process each."""

import multiprocessing
import signal
from contextlib import suppress
from multiprocessing.connection import Connection
from typing import Self

from fupan.engine.errors import FupanError
from fupan.engine.machine import available_cores
from fupan.trainer.settings import Settings
from fupan.trainer.worker import Assignment, Harvest, Worker


def _serve(connection: Connection, settings: Settings, index: int, snapshot: bytes | None) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # The trainer decides when to stop.
    worker = Worker(settings, index, snapshot)
    with suppress(EOFError, ConnectionError):
        while True:
            connection.send(worker.play(connection.recv()))


class LocalWorkers:
    """The first worker runs in the trainer's own process, which would otherwise only wait."""

    def __init__(self, settings: Settings, snapshots: list[bytes]) -> None:
        self.count = settings.selfplay.workers or available_cores()
        saved = dict(enumerate(snapshots))
        self._own = Worker(settings, 0, saved.get(0))
        self._connections, self._processes = [], []
        context = multiprocessing.get_context("spawn")
        for index in range(1, self.count):
            ours, theirs = context.Pipe()
            process = context.Process(
                target=_serve, args=(theirs, settings, index, saved.get(index)), daemon=True
            )
            process.start()
            theirs.close()
            self._connections.append(ours)
            self._processes.append(process)

    def play(self, task: Assignment) -> list[Harvest]:
        """Share out the task, and return each worker's harvest."""
        try:
            for index, connection in enumerate(self._connections, 1):
                connection.send(task.share(index, self.count))
            own = self._own.play(task.share(0, self.count))
            return [own, *(connection.recv() for connection in self._connections)]
        except (EOFError, ConnectionError) as error:
            raise FupanError("a self-play worker died; the same command resumes the run") from error

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        for process in self._processes:
            process.kill()
            process.join()
