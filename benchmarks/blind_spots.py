"""How many of the positions that `fupan regret` wrote a model misjudges, by a stronger judge's search.

python benchmarks/blind_spots.py JUDGE FOLDER MODEL...
"""

import sys
from dataclasses import replace
from pathlib import Path

import numpy as np

from fupan.engine import Model, NetworkEvaluator, Position, read_records
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import record_files
from fupan.engine.system.arrays import Array
from fupan.engine.system.machine import available_cores
from fupan.weights import named_model

JUDGE_VISITS = 64
SHALLOW = 16
MISJUDGED = 0.4
"""In win rate."""


def win_rates(network: NetworkEvaluator, positions: list[Position], simulations: int) -> Array:
    if not simulations:
        return np.array([(network(position.state.copy()).value[0] + 1) / 2 for position in positions])
    thinker = Thinker(positions[0].rules, network, np.random.default_rng(0))
    rates = []
    for position in positions:
        thinker.forget()
        rates.append(thinker.search(position, simulations).winrate)
    return np.array(rates)


def as_katago_counts(position: Position) -> Position:
    position = position.copy()
    position.set_rules(replace(position.rules, rule_set=RuleSet.parse("tromp-taylor")))
    return position


def main() -> None:
    judge, folder, *names = sys.argv[1:]
    positions = [record.final for path in record_files(Path(folder)) for record in read_records(path)]
    network = NetworkEvaluator(Model.load(judge), threads=available_cores())
    truth = win_rates(network, list(map(as_katago_counts, positions)), JUDGE_VISITS)
    for name in names:
        network = NetworkEvaluator(Model.load(named_model(name) or name))
        raw, searched = (
            np.count_nonzero(np.abs(win_rates(network, positions, simulations) - truth) >= MISJUDGED)
            for simulations in (0, SHALLOW)
        )
        print(f"{name}: of {len(positions)}, the network misjudges {raw} and its search {searched}")


if __name__ == "__main__":
    main()
