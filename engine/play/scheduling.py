"""Many searches that share one network, taking turns on one thread."""

import heapq
import itertools
import math
import time
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

MOST_SIDE_BY_SIDE = 4
"""As many again may join them, if each is more urgent than all that are running."""
HEAD_START = 1.0
"""Seconds of search for which a job keeps out those that are no more urgent. Most jobs end within it."""
TURN = 0.02
URGENT_TURN = 0.08
"""In seconds; the longer is for the running jobs of the highest priority. A turn is at least a step."""


class Job(ABC):
    """A piece of work that can pause."""

    priority: int

    @abstractmethod
    def steps(self) -> Iterator[None]:
        """Do the work, pausing often."""

    @abstractmethod
    def cancel(self) -> None:
        """Have `steps` end as soon as it can. It may not have begun."""


SomeJob = TypeVar("SomeJob", bound=Job)


@dataclass
class _Running(Generic[SomeJob]):
    job: SomeJob
    steps: Iterator[None]
    seconds: float = 0.0
    done: bool = False

    def take_turn(self, seconds: float) -> None:
        began = time.monotonic()
        for _ in self.steps:
            if time.monotonic() - began >= seconds:
                break
        else:
            self.done = True
        self.seconds += time.monotonic() - began


class Scheduler(Generic[SomeJob]):
    """Starts jobs by priority, and then in the order that they came.

    Short jobs run one at a time, which gives the first results soonest. A long one does not hold up the rest.
    """

    def __init__(self) -> None:
        self._waiting: list[tuple[int, int, SomeJob]] = []  # a heap, by negated priority and arrival
        self._arrivals = itertools.count()
        self._running: list[_Running[SomeJob]] = []

    @property
    def is_idle(self) -> bool:
        return not self._waiting and not self._running

    def add(self, job: SomeJob) -> None:
        heapq.heappush(self._waiting, (-job.priority, next(self._arrivals), job))

    def cancel(self, is_meant: Callable[[SomeJob], bool]) -> None:
        """End some jobs now, running or not."""
        ending = [each for each in self._running if is_meant(each.job)]
        ending += [_Running(job, job.steps()) for *_, job in sorted(self._waiting) if is_meant(job)]
        self._running = [each for each in self._running if not is_meant(each.job)]
        self._waiting = sorted(entry for entry in self._waiting if not is_meant(entry[-1]))
        for each in ending:
            each.job.cancel()
            each.take_turn(math.inf)

    def run_round(self) -> None:
        """Start a job if one may start, and give each that is running a turn."""
        if self._waiting and self._may_start(self._waiting[0][-1]):
            *_, job = heapq.heappop(self._waiting)
            self._running.append(_Running(job, job.steps()))
        highest = max((each.job.priority for each in self._running), default=0)
        for each in self._running:
            each.take_turn(URGENT_TURN if each.job.priority == highest else TURN)
        self._running = [each for each in self._running if not each.done]

    def _may_start(self, job: Job) -> bool:
        ahead = [each for each in self._running if each.job.priority >= job.priority]
        if not ahead:
            return len(self._running) < 2 * MOST_SIDE_BY_SIDE
        return len(self._running) < MOST_SIDE_BY_SIDE and all(each.seconds >= HEAD_START for each in ahead)
