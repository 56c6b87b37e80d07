"""A study: several arms of settings, each trained from several seeds, and rated in one tournament."""

import json
import zlib
from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

from fupan.engine.games.rules import Rules
from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.system.devices import DeviceError, is_out_of_memory
from fupan.engine.system.files import locked, write_atomically
from fupan.tools.arena.entrants import load_model
from fupan.tools.arena.intervals import share_interval
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.tools.arena.solved import SolvedPosition, read_solved, share_solved
from fupan.tools.experiments.figures import draw_study
from fupan.tools.experiments.hardware import shared_feeder
from fupan.tools.experiments.plan import Study
from fupan.tools.experiments.planned_run import PlannedRun
from fupan.tools.experiments.pool import Pool
from fupan.tools.experiments.standings import Contestant, Elos, Field, Pairing, pairings, rate, standing
from fupan.trainer.config.sections import GameSettings
from fupan.trainer.runs.run import Run


def run_study(
    path: Path | str,
    out: Path | str,
    parallel: int = 1,
    on_step: Callable[..., None] = lambda *counts: None,
    *,
    solved: Path | str | None = None,
    device: str = "auto",
) -> dict[str, Any]:
    """Start or resume it in `out`. Each arm's Elo is above the first arm's, with an interval over seeds.

    `solved` is a file of positions with their winning moves, on which each last model is tried.
    `device` is for the matches, and for the runs whose settings name none.
    A run or match whose process is killed is resumed in a new one, up to twice.
    """
    path = Path(path)
    out = Path(out)
    study = Study.load(path)
    runs = study.runs(out)
    base = study.base_run(out)
    game = runs[0].settings.game
    rules = game.rules
    if study.judge:  # One that is missing is refused now, and not after the training.
        load_model(study.judge, rules)
    parent = load_model(study.parent, rules) if study.parent else None
    positions = [] if solved is None else read_solved(Path(solved), rules)
    with locked(out / "study.lock", f"another study is using {out}"), Pool(parallel, on_step, device) as pool:
        with shared_feeder(runs[0].settings, device, parent) as feeder:
            base_models = _train(pool, study, [base], feeder)[0] if base else _parents(study)
            field = Field(_train(pool, study, runs, feeder), base_models, list(study.arms))
        elos = _play_matches(pool, study, field, game, out / "matches")
        arms = [standing(arm, field, elos) for arm in field.arms]
        if positions:
            shares = _try_solved(pool, field.finalists, positions, rules)
            for arm in arms:
                by_seed = [shares[finalist] for finalist in field.finalists_of(arm["arm"])]
                arm["solved"] = share_interval(by_seed) | {"by_seed": by_seed}
        result = {
            "study": study.model_dump(),
            "arms": arms,
            "base": [{"states": model.states, "elo": elos[model]} for model in field.base],
        }
        write_atomically(out / "result.json", json.dumps(result, indent=2) + "\n")
        draw_study(result, path.stem, out / "elo.png")
    return result


def _train(
    pool: Pool, study: Study, runs: list[PlannedRun], feeder: FeederAddress | None
) -> list[list[Contestant]]:
    """Train the runs, and return the models that are to be rated from each."""
    try:
        pool.run({f"the run {run.folder.name}": partial(run.train, feeder) for run in runs})
    except DeviceError as error:
        if not is_out_of_memory(error):
            raise
        raise DeviceError(f"{error}; or resume the study with a lower --parallel") from error
    return [_contestants(Run(run.folder), study) for run in runs]


def _parents(study: Study) -> list[Contestant]:
    """The model that its arms fine-tune, if it names one."""
    return [Contestant("parent", 0, 0, study.player(study.parent))] if study.parent else []


def _contestants(run: Run, study: Study) -> list[Contestant]:
    return [
        Contestant(
            run=run.path.name,
            iteration=iteration,
            states=iteration * run.settings.selfplay.states,
            player=study.player(run.model_path(iteration)),
        )
        for iteration in run.spaced_iterations(study.checkpoints)
    ]


def _play_matches(pool: Pool, study: Study, field: Field, game: GameSettings, folder: Path) -> Elos:
    pairs = pairings(field, all_meet=study.opponents == "all")
    points = pool.run(
        {f"the match {_match_name(pair)}": partial(_meet, pair, game, study, folder) for pair in pairs}
    )
    return rate(field, dict(zip(pairs, points, strict=True)), study.games)


def _match_name(pair: Pairing) -> str:
    return " v ".join(f"{model.run}@{model.iteration}" for model in pair)


def _meet(pair: Pairing, game: GameSettings, study: Study, folder: Path) -> float:
    """The first one's points. The seed follows from the names, so that a study can gain arms and seeds."""
    first, second = pair
    name = _match_name(pair)
    settings = MatchSettings(study.games, zlib.crc32(name.encode()), parallel=1, judge=study.judge or None)
    result = play_match(first.player, second.player, game.rules, settings, folder / name)
    return float(result["wins"] + result["draws"] / 2)


def _try_solved(
    pool: Pool, models: list[Contestant], positions: list[SolvedPosition], rules: Rules
) -> dict[Contestant, float]:
    """The share of the positions in which each model finds a winning move."""
    shares = pool.run(
        {
            f"the test of {model.run}": partial(share_solved, positions, rules, model.player)
            for model in models
        }
    )
    return dict(zip(models, shares, strict=True))
