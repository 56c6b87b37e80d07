"""What RGSC's restarts amount to, in two or more finished runs that differ in their seed alone.

python benchmarks/restarts.py RUN RUN...
"""

import sys
from collections import Counter, defaultdict

import numpy as np

from fupan.engine import Model, NetworkEvaluator
from fupan.trainer import Run
from fupan.trainer.data.games import Opening
from fupan.trainer.selfplay import BoardActor

REPLAYS = 4


def of_the_games(run: Run, iterations: range) -> dict[str, float]:
    metrics = run.metrics()[iterations.start - 1 :]
    games = [game for iteration in iterations for game in run.episodes(iteration)]
    restarted = [game for game in games if game.restarted]
    uses = Counter(game.opening.key() for game in restarted)
    return {
        "regret of all states": np.mean([line["regret_of_all"] for line in metrics]),
        "regret of the ranking head's top 5%": np.mean([line["regret_by_ranking"] for line in metrics]),
        "share of the states that are in restarted games": sum(len(game.steps) for game in restarted)
        / sum(len(game.steps) for game in games),
        "moves before a restart": np.mean([game.opening.ply for game in restarted]),
        "different openings for each restart": len(uses) / len(restarted),
        "share of the restarts from the ten most used": sum(count for _, count in uses.most_common(10))
        / len(restarted),
    }


def replayed(run: Run, iteration: int, openings: list[Opening]) -> np.ndarray:
    """[openings, 3]: the regret, the first move's squared error, and the part of that which recurs."""
    selfplay = BoardActor(run.settings, openings[0].rules, np.random.default_rng(iteration))
    evaluator = NetworkEvaluator(Model.load(run.model_path(iteration)))
    found = defaultdict(list)
    for game in selfplay.play_out(evaluator, openings * REPLAYS):
        found[game.opening].append(
            (game.regrets()[0], game.steps["value"][0] - np.sign(game.final_leads()[0]))
        )
    # The mean product of two replays' errors is the squared bias, free of the outcome's variance.
    return np.array(
        [
            (
                regrets.mean(),
                (errors**2).mean(),
                np.outer(errors, errors)[np.triu_indices(len(errors), 1)].mean(),
            )
            for regrets, errors in map(np.transpose, found.values())
        ]
    )


def of_the_buffer(run: Run, stranger: Run, iterations: range) -> dict[str, float]:
    """The states that led the buffer before their first restart, replayed with no training in between."""
    last = run.last_iteration()
    entering = []
    then = []
    openings = []
    for iteration in iterations:
        entries = [entry for entry in run.buffer_record(iteration).highest if not entry.replays]
        entries = [entry for entry in entries if entry.opening not in openings]
        if entries and run.model_path(iteration - 1).exists():
            entering += [entry.first_regret for entry in entries]
            openings += (fresh := [entry.opening for entry in entries])
            then += replayed(run, iteration - 1, fresh).tolist()
    regret, error, bias = np.mean(then, 0)
    return {
        "states replayed": len(openings),
        "their regret on entering the buffer": np.mean(entering),
        "on replay by the model that found them": regret,
        "on replay by the run's last model": replayed(run, last, openings)[:, 0].mean(),
        "on replay by another run's last model": replayed(stranger, last, openings)[:, 0].mean(),
        "share of their value's squared error that recurs": bias / error,
    }


def main(*paths: str) -> None:
    runs = [Run(path) for path in paths]
    rows = []
    for run, stranger in zip(runs, np.roll(runs, 1), strict=True):
        last = run.last_iteration()
        later = range(max(last // 3, last - run.settings.replay.window) + 1, last + 1)
        rows.append(of_the_games(run, later) | of_the_buffer(run, stranger, later[:-4]))
    for name in rows[0]:
        each = [row[name] for row in rows]
        print(f"{np.mean(each):7.2f}  {name} ({min(each):.2f} to {max(each):.2f})")


if __name__ == "__main__":
    main(*sys.argv[1:])
