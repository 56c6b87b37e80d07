"""A study: several arms of settings, each trained from several seeds, and rated by their last models."""

import itertools
import json
import math
import multiprocessing
import signal
import tomllib
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, NonNegativeInt, PositiveInt, StringConstraints, ValidationError
from scipy import stats

from fupan.engine.compiler import Array
from fupan.engine.errors import FupanError
from fupan.engine.files import decode_text, locked, write_atomically
from fupan.tools.arena.entrants import parse_entrant
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.tools.arena.ratings import bradley_terry
from fupan.trainer.configuration import load_settings, preset_names
from fupan.trainer.run import Run
from fupan.trainer.settings import Section, Settings

Name = Annotated[str, StringConstraints(pattern=r"^\w[\w+-]*$")]


class Study(Section):
    """docs/methods.md explains the keys."""

    settings: str
    set: list[str] = Field(default_factory=list)
    arms: dict[Name, list[str]] = Field(min_length=2)
    seeds: list[NonNegativeInt] = Field(min_length=2)
    games: PositiveInt = 40
    simulations: PositiveInt = 32
    opponents: Literal["all", "first arm"] = "all"

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            study = cls.model_validate(tomllib.loads(decode_text(path.read_bytes())))
        except (UnicodeDecodeError, tomllib.TOMLDecodeError) as error:
            raise FupanError(f"{path} is not valid TOML: {error}") from error
        except ValidationError as error:
            problem = error.errors()[0]
            raise FupanError(f"{path}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}") from error
        if len({*study.seeds}) < len(study.seeds):
            raise FupanError(f"{path} lists a seed twice")
        if study.settings in preset_names():
            return study
        return study.model_copy(update={"settings": str(path.parent / study.settings)})

    def runs(self, out: Path) -> dict[Path, Settings]:
        """By seed, then by arm. One worker each makes them the same on any machine's cores."""
        return {
            out / f"{arm}-{seed}": load_settings(
                self.settings, [*self.set, *changes, f"seed={seed}", "selfplay.workers=1"]
            )
            for seed in self.seeds
            for arm, changes in self.arms.items()
        }


def difference(ours: Array, theirs: Array) -> tuple[float, float]:
    """Of two samples' means, with the margin of Welch's 95% interval."""
    variances = np.array([each.var(ddof=1) / len(each) for each in (ours, theirs)]) + 1e-12
    freedom = variances.sum() ** 2 / (variances**2 / [len(ours) - 1, len(theirs) - 1]).sum()
    return float(ours.mean() - theirs.mean()), float(stats.t.ppf(0.975, freedom) * math.sqrt(variances.sum()))


def _train(job: tuple[Path, Settings]) -> None:
    from fupan.trainer import train

    train(job[1], job[0])


def _rate(
    study: Study, runs: dict[Path, Settings], out: Path, parallel: int, on_step: Callable[..., None]
) -> Array:
    """[seeds, arms] of Elo."""
    rules, arms = next(iter(runs.values())).game.rules, len(study.arms)
    models = [Run(path).model_path(settings.iterations) for path, settings in runs.items()]
    entrants = [parse_entrant(f"{model},sims={study.simulations}", rules) for model in models]
    pairs = [
        pair
        for pair in itertools.combinations(range(len(runs)), 2)
        if study.opponents == "all" or any(index % arms == 0 for index in pair)
    ]
    points = np.zeros((len(runs), len(runs)))
    for number, (first, second) in enumerate(pairs):
        name = " v ".join(f"{models[index].parts[-3]}@{int(models[index].stem)}" for index in (first, second))
        settings = MatchSettings(study.games, seed=first * len(runs) + second, parallel=parallel)
        result = play_match(entrants[first], entrants[second], rules, settings, out / "matches" / name)
        points[first, second] = result["wins"] + result["draws"] / 2
        points[second, first] = result["losses"] + result["draws"] / 2
        on_step(len(runs) + number + 1, len(runs) + len(pairs))
    return bradley_terry(points, 0)[0].reshape(-1, arms)


def run_study(
    path: Path | str, out: Path | str, parallel: int = 1, on_step: Callable[..., None] = lambda *counts: None
) -> dict[str, Any]:
    """Start or resume it in `out`. Each arm's Elo is above the first arm's, with an interval over seeds."""
    study, out = Study.load(Path(path)), Path(out)
    runs = study.runs(out)
    if len({(each.game.rules, each.iterations * each.selfplay.states) for each in runs.values()}) > 1:
        raise FupanError("the arms of a study must have the same game and the same number of states")
    with locked(out / "study.lock", f"another study is using {out}"):
        context = multiprocessing.get_context("spawn")
        with context.Pool(parallel, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool:
            for done, _ in enumerate(pool.imap_unordered(_train, runs.items()), 1):
                on_step(done, len(runs))
        elos = _rate(study, runs, out, parallel, on_step)
        elos, arms = elos - elos[:, 0].mean(), []
        for column, arm in enumerate(study.arms):
            elo, margin = difference(elos[:, column], elos[:, 0])
            interval = [elo - margin, elo + margin] if column else None
            arms.append({"arm": arm, "elo": elo, "interval": interval, "by_seed": elos[:, column].tolist()})
        result = {"study": study.model_dump(), "arms": arms}
        write_atomically(out / "result.json", json.dumps(result, indent=2) + "\n")
    return result


def describe_study(result: dict[str, Any]) -> str:
    lines = ["   Elo  95% over seeds  arm (each seed)"]
    for arm in result["arms"]:
        interval = "{:+5.0f} to {:+5.0f}".format(*arm["interval"]) if arm["interval"] else ""
        seeds = ", ".join(f"{elo:+.0f}" for elo in arm["by_seed"])
        lines.append(f"{arm['elo']:+6.0f}  {interval:14}  {arm['arm']} ({seeds})")
    return "\n".join(lines)
