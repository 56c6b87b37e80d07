from types import SimpleNamespace

import pytest

from fupan.engine.play import scheduling
from fupan.engine.play.scheduling import Job, Scheduler

STEP = 1 / 128


class Counting(Job):
    """Each of its steps takes a 128th of a second on the `clock`."""

    def __init__(self, clock, length, priority=0):
        self.clock = clock
        self.left = length
        self.priority = priority
        self.taken = 0
        self.ended = False

    def steps(self):
        while self.left:
            self.left -= 1
            self.taken += 1
            self.clock.now += STEP
            yield
        self.ended = True

    def cancel(self):
        self.left = 0


@pytest.fixture
def clock(monkeypatch):
    clock = SimpleNamespace(now=0.0)
    monkeypatch.setattr(scheduling, "time", SimpleNamespace(monotonic=lambda: clock.now))
    return clock


def run(scheduler, jobs, rounds):
    for job in jobs:
        scheduler.add(job)
    for _ in range(rounds):
        scheduler.run_round()


def test_short_jobs_run_one_at_a_time(clock):
    first, second = Counting(clock, 100), Counting(clock, 100)
    run(Scheduler(), [first, second], rounds=10)  # A turn of 0.08 s is 11 steps.
    assert (first.ended, second.taken) == (True, 0)


def test_an_endless_job_lets_a_less_urgent_one_by_and_keeps_most_of_the_time(clock):
    endless, other = Counting(clock, 10**9, priority=1), Counting(clock, 30)
    run(Scheduler(), [endless, other], rounds=12 + 11)  # A second's head start, then 3 steps a round.
    assert (other.ended, endless.taken) == (True, 23 * 11)


def test_four_long_jobs_run_side_by_side_and_an_urgent_one_joins_them_at_once(clock):
    scheduler = Scheduler()
    long_jobs = [Counting(clock, 10**9) for _ in range(5)]
    run(scheduler, long_jobs, rounds=100)
    urgent = Counting(clock, 5, priority=1)
    run(scheduler, [urgent], rounds=1)
    assert [job.taken > 0 for job in long_jobs] == [True, True, True, True, False]
    assert urgent.ended
    scheduler.cancel(lambda job: True)
    assert scheduler.is_idle
    assert all(job.ended for job in long_jobs)
