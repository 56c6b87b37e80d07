"""What int8 costs a KataGo network in accuracy, and gains in speed, on positions from a folder of records.

python benchmarks/katago_int8.py NETWORK FOLDER COUNT
"""

import sys
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from scipy.special import log_softmax

from fupan.engine import Evaluation, Model, NetworkEvaluator, Position, read_records
from fupan.engine.games.position import stack
from fupan.engine.records import record_files
from fupan.engine.system.arrays import Array

BATCH = 8
SIZES = (9, 19)


def positions_by_size(folder: Path) -> dict[int, list[Position]]:
    positions = defaultdict(list)
    for path in record_files(folder):
        for record in read_records(path):
            for turn in record.turns:
                positions[turn.before.rules.size].append(turn.before)
    return positions


def divergence(exact: Evaluation, rounded: Evaluation, legal: Array) -> Array:
    """[positions]: the KL of the rounded policy from the exact one, over the legal moves."""
    ours, theirs = (log_softmax(np.where(legal, each.logits, -1e4), axis=1) for each in (exact, rounded))
    return np.asarray((np.exp(ours) * (ours - theirs)).sum(1))


def compare(model: Model, positions: list[Position]) -> str:
    evaluators = [NetworkEvaluator(model, backend=name, cache=False) for name in ("openvino", "numba-int8")]
    for evaluator in evaluators:
        evaluator(stack(positions[:BATCH]))
    seconds = np.zeros(2)
    divergences = []
    errors = []
    for start in range(0, len(positions), BATCH):
        batch = positions[start : start + BATCH]
        evaluations = []
        for index, evaluator in enumerate(evaluators):
            started = time.process_time()
            evaluations.append(evaluator(stack(batch)))
            seconds[index] += time.process_time() - started
        exact, rounded = evaluations
        divergences.extend(divergence(exact, rounded, np.stack([each.legal_mask() for each in batch])))
        errors.extend(50 * np.abs(rounded.value - exact.value))
    return (
        f"KL {np.mean(divergences):.4f}; error of the win rate {np.mean(errors):.2f} points, at most "
        f"{max(errors):.1f}; {len(positions) / seconds[1]:,.1f} a second, {seconds[0] / seconds[1]:.2f}x fp32"
    )


def main() -> None:
    network, folder, count = sys.argv[1:]
    model = Model.load(network)
    positions = positions_by_size(Path(folder))
    for size in SIZES:
        drawn = np.random.default_rng(0).permutation(len(positions[size]))[: int(count)]
        chosen = [positions[size][index] for index in drawn]
        print(f"{len(chosen)} positions on size {size}: {compare(model, chosen)}", flush=True)


if __name__ == "__main__":
    main()
