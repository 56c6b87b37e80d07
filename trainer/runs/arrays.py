"""A run's replay window as plain arrays. docs/formats.md lists them."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.run import Run


def stored_games(run: Run, iterations: Sequence[int] = ()) -> list[tuple[int, Trajectory[Any]]]:
    """Each with its iteration. By default they are all that the run still has."""
    last = run.last_iteration()
    kept = sorted(iteration for iteration in run.numbered_files("replay") if iteration <= last)
    for iteration in iterations:
        if iteration not in kept:
            has = f"those of iterations {kept[0]} to {kept[-1]}" if kept else "none"
            raise FupanError(f"{run.path} has no games of iteration {iteration}; it keeps {has}")
    games = [(iteration, game) for iteration in iterations or kept for game in run.episodes(iteration)]
    if not games:
        raise FupanError(f"{run.path} has finished no game there")
    return games


def replay_arrays(run: Run | Path | str, iterations: Sequence[int] = ()) -> dict[str, Array]:
    """A row for each move, of `iterations` or of the whole window.

    Where those have several sizes of board, it takes the run's own, or else the latest.
    """
    run = run if isinstance(run, Run) else Run(run)
    games = stored_games(run, iterations)
    settings = run.settings_at(run.last_iteration())
    sizes = [game.opening.size for _, game in games]
    size = settings.game.size if settings.game.size in sizes else sizes[-1]
    domain = domain_of(settings)
    tables: list[dict[str, Array]] = []
    for iteration, game in games:
        if game.opening.size == size:
            tables.append(_shared_columns(game, iteration, len(tables)) | domain.columns(game))
    return {name: np.concatenate([table[name] for table in tables]) for name in tables[0]}


def _shared_columns(game: Trajectory[Any], iteration: int, number: int) -> dict[str, Array]:
    steps = game.steps
    count = len(steps)
    return {
        "iteration": np.full(count, iteration, np.int32),
        "game": np.full(count, number, np.int32),
        "restarted": np.full(count, game.restarted),
        "ply": game.opening.ply + np.arange(count, dtype=np.int32),
        "move": steps["move"],
        "full": steps["full"],
        "policy": game.policies,
        "value": steps["value"],
        "root_value": steps["worth"],
        "regret": game.regrets().astype(np.float32),
    }
