"""An optimiser step on one core, with Fupan's kernels and with torch's operators, in turns and in CPU time.

python benchmarks/optimizer.py
"""

import statistics
import time
from collections.abc import Callable
from unittest.mock import patch

import numba
import numpy as np
import torch

from fupan.engine import Model
from fupan.engine.system.arrays import Array
from fupan.engine.system.vectors import LANES, splat, store
from fupan.trainer import Settings, load_settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.learner import Learner
from fupan.trainer.networks import kernels
from fupan.weights import shipped_model

ROUNDS = 15
STEPS = 5
STATES = 1000
PEAK_LOOPS = 1_000_000


@numba.njit
def multiply_and_add(numbers: Array) -> None:
    """Six vectors in each loop, with nothing to load."""
    a, b, c, d, e, f = splat(1), splat(2), splat(3), splat(4), splat(5), splat(6)
    x = splat(numbers[0])
    for _ in range(PEAK_LOOPS):
        a, b, c, d, e, f = a * x + x, b * x + x, c * x + x, d * x + x, e * x + x, f * x + x
    store(numbers, 0, a + b + c + d + e + f)


def cpu_seconds(task: Callable[[], object]) -> float:
    started = time.process_time()
    task()
    return time.process_time() - started


def plain_multiply_adds(network: torch.nn.Module, settings: Settings) -> int:
    """Those of a step's convolutions, done the plain way: forward, and backward to inputs and to filters."""
    weights = sum(each.numel() for each in network.parameters() if each.ndim == 4)
    return 3 * weights * settings.game.rules.points * settings.optimizer.batch_size


def measure(preset: str) -> None:
    settings = load_settings(preset, ["device=cpu", "search.simulations=2", "selfplay.parallel_games=4"])
    domain = domain_of(settings)
    rng = np.random.default_rng(0)
    evaluator = domain.evaluator(Model.load(shipped_model(settings.game.name, settings.game.size)))
    replay = domain.replay()
    replay.add(1, domain.actor(settings.game.size, rng).play(evaluator, STATES))
    learner = Learner(settings)

    def steps() -> None:
        list(
            learner.steps((replay.sample(settings.optimizer.batch_size, None, rng) for _ in range(STEPS)), 1)
        )

    ours, torchs, peaks = [], [], []
    for _ in range(ROUNDS):
        ours.append(cpu_seconds(steps) / STEPS)
        with patch.object(kernels, "can_take", lambda features: False):
            torchs.append(cpu_seconds(steps) / STEPS)
        peaks.append(6 * LANES * PEAK_LOOPS / cpu_seconds(lambda: multiply_and_add(np.full(LANES, 0.5, "f"))))
    step = statistics.median(ours)
    ratio = statistics.median(np.divide(torchs, ours))
    peak = statistics.median(peaks)
    share = plain_multiply_adds(learner.network, settings) / step / peak
    print(
        f"{preset}: {1000 * step:.1f} ms a step, {ratio:.2f}x as fast as with torch's operators; counted as "
        f"plain convolutions, {share:.0%} of the core's {peak / 1e9:.0f} G multiply-adds a second"
    )


if __name__ == "__main__":
    torch.set_num_threads(1)
    measure("hex7")
    measure("go9")
