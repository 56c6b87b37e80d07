"""How near a model's verdicts are to a judge's raw ones, on positions from all through games of 19×19 Go.

python benchmarks/verdicts.py JUDGE FOLDER MODEL...
"""

import sys
from pathlib import Path

import numpy as np

from fupan.engine import Model, NetworkEvaluator, Position, read_records
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import record_files
from fupan.engine.system.arrays import Array
from fupan.weights import named_model

POSITIONS = 200
SIMULATIONS = 32


def spaced_positions(folder: Path) -> list[Position]:
    """Evenly spaced through the games, laid end to end."""
    records = [record for path in record_files(folder) for record in read_records(path)]
    positions = [turn.before for record in records for turn in record.turns if not turn.before.over]
    return [positions[index * len(positions) // POSITIONS] for index in range(POSITIONS)]


def for_black(verdicts: list[tuple[float, float]], positions: list[Position]) -> Array:
    """[values and leads, positions]. From the mover's side, the turns alone would make them correlate."""
    return np.asarray(np.transpose(verdicts) * [position.to_move for position in positions])


def raw_verdicts(model: Model, positions: list[Position]) -> Array:
    network = NetworkEvaluator(model, backend="onnxruntime")
    evaluations = (network(position.state.copy()) for position in positions)
    return for_black([(each.value[0], each.score[0]) for each in evaluations], positions)


def searched_verdicts(model: Model, positions: list[Position]) -> Array:
    thinker = Thinker(positions[0].rules, NetworkEvaluator(model), np.random.default_rng(0))
    verdicts = []
    for position in positions:
        thinker.forget()
        thinker.search(position, SIMULATIONS)
        verdicts.append(thinker.root_estimate())
    return for_black(verdicts, positions)


def main() -> None:
    judge, folder, *names = sys.argv[1:]
    positions = spaced_positions(Path(folder))
    true_values, true_leads = raw_verdicts(Model.load(judge), positions)
    for name in names:
        values, leads = searched_verdicts(Model.load(named_model(name) or name), positions)
        correlation = np.corrcoef(values, true_values)[0, 1]
        error = np.median(np.abs(leads - true_leads))
        print(f"{name}: win rates correlate by {correlation:.2f}; median error of the lead {error:.1f}")


if __name__ == "__main__":
    main()
