"""Whole iterations: RGSC against plain AlphaZero, and two cores against one. The runs take turns.

python benchmarks/training.py
"""

import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import torch

from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.loop import Trainer
from fupan.trainer.pool import LocalWorkers
from fupan.trainer.resuming import claim_run
from fupan.weights import shipped_model

WARM_UP, ROUNDS = 1, 5
RUNS = {"rgsc": ("rgsc", 1), "plain": ("none", 1), "two cores": ("rgsc", 2)}


def main() -> None:
    """Each run goes on from the shipped hex7 model. Hex has the shortest games, so RGSC costs most there."""
    seconds: dict[str, list[float]] = {name: [] for name in RUNS}
    selfplay: dict[str, list[float]] = {name: [] for name in RUNS}
    with ExitStack() as stack:
        folder, runs = Path(stack.enter_context(tempfile.TemporaryDirectory())), {}
        for name, (method, cores) in RUNS.items():
            overrides = [
                f"control.method={method}",
                f"selfplay.workers={cores}",
                "finetune.fill_iterations=0",
            ]
            settings, build = prepare_finetuning(shipped_model("hex", 7), overrides)
            trainer = Trainer(stack.enter_context(claim_run(folder / name, settings)), build, None)
            runs[name] = trainer, stack.enter_context(LocalWorkers(settings, []))
        for _ in range(WARM_UP + ROUNDS):
            for name, (trainer, workers) in runs.items():
                torch.set_num_threads(workers.count)
                started = time.perf_counter()
                selfplay[name].append(trainer.iterate(workers)["selfplay_seconds"])
                seconds[name].append(time.perf_counter() - started)

    def ratio(times: dict[str, list[float]], first: str, second: str) -> float:
        return statistics.median(a / b for a, b in [*zip(times[first], times[second], strict=True)][WARM_UP:])

    print(f"RGSC's iteration takes {ratio(seconds, 'rgsc', 'plain'):.2f}x plain AlphaZero's")
    print(f"two cores: iterations {ratio(seconds, 'rgsc', 'two cores'):.2f}x as fast as on one")
    print(f"two cores: their self-play {ratio(selfplay, 'rgsc', 'two cores'):.2f}x as fast")


if __name__ == "__main__":
    main()
