"""Whole iterations, in turns: RGSC against plain AlphaZero, and two cores against one.

python benchmarks/training.py
"""

import statistics
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.iterating import Trainer
from fupan.trainer.runs.resuming import claim_run
from fupan.trainer.workers.local import LocalWorkers
from fupan.weights import shipped_model

WARM_UP = 1
ROUNDS = 5
ITERATIONS = 4
"""In each turn. They follow one another, since with two cores one begins before the last has been written."""
ONE_CORE = "selfplay.workers=1"
PLAIN = "control.method=none"
EQUAL_WORK = [
    "search.decided_full_rate=1",
    "selfplay.cache=false",
    "selfplay.states=1024",
    "optimizer.steps=28",
]
RUNS = {
    "rgsc": [ONE_CORE],
    "plain": [ONE_CORE, PLAIN],
    "rgsc, equal work": [ONE_CORE, *EQUAL_WORK],
    "plain, equal work": [ONE_CORE, PLAIN, *EQUAL_WORK],
    "two cores": ["selfplay.workers=2", "selfplay.overlap=true"],
}
PAIRS = [("rgsc", "plain"), ("rgsc, equal work", "plain, equal work"), ("rgsc", "two cores")]


def main() -> None:
    """Each run goes on from the shipped hex7 model. Hex has the shortest games, so RGSC costs most there."""
    seconds: dict[str, list[float]] = {name: [] for name in RUNS}
    with ExitStack() as stack:
        folder = Path(stack.enter_context(tempfile.TemporaryDirectory()))
        runs = {}
        for name, overrides in RUNS.items():
            settings, build = prepare_finetuning(
                shipped_model("hex", 7), [*overrides, "finetune.fill_iterations=0", "finetune.check_share=0"]
            )
            trainer = Trainer(stack.enter_context(claim_run(folder / name, settings)), settings, build)
            runs[name] = trainer, stack.enter_context(LocalWorkers(settings, {}))
        for _ in range(WARM_UP + ROUNDS):
            for name, (trainer, workers) in runs.items():
                last = trainer.finished + ITERATIONS
                trainer.settings = trainer.settings.model_copy(update={"iterations": last})
                started = time.perf_counter()
                while trainer.finished < last:
                    trainer.iterate(workers)
                seconds[name].append(time.perf_counter() - started)
    for first, second in PAIRS:
        ratios = [a / b for a, b in zip(seconds[first], seconds[second], strict=True)][WARM_UP:]
        spread = f"{min(ratios):.2f} to {max(ratios):.2f}"
        print(f"an iteration of {first} takes {statistics.median(ratios):.2f}x one of {second} ({spread})")


if __name__ == "__main__":
    main()
