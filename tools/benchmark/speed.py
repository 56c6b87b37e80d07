"""How fast the search, the network and self-play are on this machine."""

import multiprocessing
import statistics
import time
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from contextlib import ExitStack
from dataclasses import dataclass, replace
from threading import Barrier
from typing import Any

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model, NetworkEvaluator
from fupan.engine.inference.backends import FOR_A_GPU
from fupan.engine.inference.feeding import Feeder, FeederAddress
from fupan.engine.search import Search
from fupan.engine.search.evaluation import Evaluation, constant_evaluator
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import usable_threads
from fupan.trainer.config.settings import Settings
from fupan.trainer.selfplay import BoardActor

Work = Callable[[], int]
"""Does a little work, and says how much."""


def untrained_model(rules: Rules, blocks: int, channels: int) -> Model:
    """A network of the laptop presets' kind, with all their heads. Needs the train extra."""
    from fupan.trainer.learning.export import Exporter
    from fupan.trainer.learning.learner import Learner

    settings = Settings.model_validate(
        {
            "game": {"name": rules.name, "size": rules.size},
            "network": {
                "blocks": blocks,
                "channels": channels,
                "knowledge": True,
                "pooling": True,
                "batch_norm": False,
            },
            "loss": {"ownership": 1.0, "score": 1.0},
        }
    )
    network = Learner(settings).network
    return Exporter(network, settings).export(network, {})


@dataclass(frozen=True)
class Workload:
    """Gumbel search in `batch` games at once, which stand anywhere in their first half. No cache is used."""

    rules: Rules
    model: Model
    simulations: int = 32
    batch: int = 128
    backend: str = "auto"
    device: str = "auto"
    feeder: FeederAddress | None = None

    def tasks(self) -> dict[str, Work]:
        """What is timed, by the name of its rate."""
        rules = self.rules
        rng = np.random.default_rng(0)
        settings = Settings.model_validate(
            {
                "game": {"name": rules.name, "size": rules.size},
                "search": {"simulations": self.simulations},
                "selfplay": {"parallel_games": self.batch},
                "variety": {"random_moves": rules.points // 2},
            }
        )
        selfplay = BoardActor(settings, rules, rng)
        network = NetworkEvaluator(
            self.model, backend=self.backend, cache=False, device=self.device, feeder=self.feeder
        )
        selfplay.play(constant_evaluator, 1)
        states = stack([game.position for game in selfplay.games])
        encoder = self.model.encoder
        planes = encoder.encode(states)

        def planes_only(leaves: Array) -> Evaluation:
            encoder.encode(leaves)
            return constant_evaluator(leaves)

        search = Search(
            rules,
            planes_only,
            settings.engine_search,
            rng,
            simulations=self.simulations,
            trees=self.batch,
        )

        def play() -> int:
            selfplay.play(network, self.batch)
            return self.batch * self.simulations

        def search_alone() -> int:
            search.run(states, self.simulations)
            return len(states) * self.simulations

        def network_alone() -> int:
            network.outputs(planes)
            return len(planes)

        return {
            "search_sims_per_second": search_alone,
            "network_evals_per_second": network_alone,
            "selfplay_sims_per_second": play,
        }


def rates(
    tasks: dict[str, Work], rounds: int = 5, seconds: float = 0.4, barrier: Barrier | None = None
) -> dict[str, float]:
    """Each task's median rate. They take turns, so that a noisy machine treats them alike."""
    measured: dict[str, list[float]] = {name: [] for name in tasks}
    for task in tasks.values():
        task()
    for _ in range(rounds):
        for name, task in tasks.items():
            if barrier:
                barrier.wait(timeout=600)
            started = time.perf_counter()
            work = 0
            while (elapsed := time.perf_counter() - started) < seconds:
                work += task()
            measured[name].append(work / elapsed)
    return {name: statistics.median(values) for name, values in measured.items()}


def _measure(workload: Workload, barrier: Barrier | None = None) -> dict[str, float]:
    return rates(workload.tasks(), barrier=barrier)


def _measure_side_by_side(workload: Workload, processes: int) -> list[dict[str, float]]:
    """As in a run, they share one feeder if the back end is for a GPU."""
    context = multiprocessing.get_context("spawn")
    with ExitStack() as running:
        if workload.backend in FOR_A_GPU:
            workload = replace(workload, feeder=running.enter_context(Feeder()).address)
        barrier = running.enter_context(context.Manager()).Barrier(processes)
        pool = running.enter_context(ProcessPoolExecutor(processes, context))
        return list(pool.map(_measure, [workload] * processes, [barrier] * processes))


def bench(
    rules: Rules,
    model: Model,
    *,
    simulations: int = 32,
    batch: int = 128,
    threads: int = 1,
    backend: str = "auto",
    device: str = "auto",
) -> dict[str, Any]:
    """The three rates, summed over `threads` processes that run side by side, as self-play's workers do."""
    threads = usable_threads(threads)
    evaluator = NetworkEvaluator(model, backend=backend, device=device)
    evaluator(stack([Position(rules)]))  # A back end that fails here is replaced, and not reported as used.
    workload = Workload(rules, model, simulations, batch, evaluator.backend, evaluator.outputs.device)
    results = [_measure(workload)] if threads == 1 else _measure_side_by_side(workload, threads)
    shape = {key: model.info.network.get(key) for key in ("blocks", "channels")}
    terms = {
        "game": rules.name,
        "size": rules.size,
        **shape,
        "sims": simulations,
        "batch": batch,
        "threads": threads,
    }
    return (
        terms
        | {"backend": evaluator.backend, "device": evaluator.outputs.device}
        | {name: sum(each[name] for each in results) for name in results[0]}
    )
