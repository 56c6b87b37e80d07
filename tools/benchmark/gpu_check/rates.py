"""Evaluations a second: of the bare back ends, and of self-play through the feeder."""

import time
from collections.abc import Iterator
from typing import Any, NamedTuple

from fupan.engine.encoders import sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.engine.inference.backends import open_backend
from fupan.engine.inference.backends.batching import PLAYING_BATCH, BatchedForward
from fupan.engine.inference.feeding import Feeder
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import Placement
from fupan.trainer.workers.local import LocalWorkers
from fupan.trainer.workers.worker import Assignment

ENDLESS = 1 << 40
"""States, which only the time can end."""
DISTINCT_POSITIONS = 64
SIMULATIONS = 32


class Load(NamedTuple):
    """What is timed, and for how long."""

    model: Model
    parallel_games: int
    bare_seconds: float
    selfplay_seconds: float

    @property
    def rules(self) -> Rules:
        return Rules.of(self.model.info.game, self.model.info.size)


def bare_rates(load: Load, backend: str, device: str) -> Iterator[dict[str, Any]]:
    """From host memory to host memory, in batches of one, of a GTP search's size, and of the largest."""
    planes = load.model.encoder.encode(sample_states(load.rules, DISTINCT_POSITIONS))
    forward = open_backend(backend, load.model.graph, planes.shape[1:], 1, device)
    assert isinstance(forward, BatchedForward)
    for size in sorted({1, min(PLAYING_BATCH, forward.largest_batch), forward.largest_batch}):
        batch = planes.take(range(size), 0, mode="wrap")
        yield {
            "backend": backend,
            "batch": size,
            "evals_per_second": _rate(forward, batch, load.bare_seconds),
        }


def _rate(forward: BatchedForward, batch: Array, seconds: float) -> float:
    """One batch is always queued behind another, so the device never waits."""
    forward(batch)
    started = time.perf_counter()
    running = forward.start([batch])
    batches = 1
    while time.perf_counter() < started + seconds:
        queued = forward.start([batch])
        running.wait()
        running = queued
        batches += 1
    running.wait()
    return batches * len(batch) / (time.perf_counter() - started)


def selfplay_rate(load: Load, backend: str, device: str, workers: int) -> float:
    """The positions that the feeder evaluates for a run's workers, which have no cache."""
    settings = Settings.model_validate(
        {
            "game": {"name": load.rules.name, "size": load.rules.size},
            "search": {"simulations": SIMULATIONS},
            "selfplay": {"workers": workers, "parallel_games": load.parallel_games, "cache": False},
            "variety": {"random_moves": load.rules.points // 2},
        }
    )
    assignment = Assignment(load.model, load.rules.size, ENDLESS, seconds=load.selfplay_seconds)
    with (
        Feeder() as feeder,
        LocalWorkers(settings, {}, None, Placement(backend, device, feeder.address)) as pool,
    ):
        pool.play(assignment._replace(seconds=0), lambda states: None)  # Everyone starts, and compiles.
        pool.play(assignment, lambda states: None)  # The feeder meets each size of batch.
        before = feeder.evaluated
        started = time.perf_counter()
        pool.play(assignment, lambda states: None)
        return (feeder.evaluated - before) / (time.perf_counter() - started)
