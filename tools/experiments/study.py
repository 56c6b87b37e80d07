"""A study: several arms of settings, each trained from several seeds, and rated in one tournament."""

import itertools
import json
import multiprocessing
import signal
import zlib
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, NamedTuple, TypeVar

import numpy as np

from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.engine.system.files import locked, write_atomically
from fupan.tools.arena.match import MatchSettings, play_match
from fupan.tools.arena.ratings import bradley_terry
from fupan.tools.arena.solved import read_solved, share_solved
from fupan.tools.experiments.figures import draw_study
from fupan.tools.experiments.intervals import difference, share_interval
from fupan.tools.experiments.plan import Job, Study
from fupan.trainer.runs.run import Run

Task = TypeVar("Task")


class Snapshot(NamedTuple):
    """A run's model after some iterations."""

    run: str
    iteration: int
    states: int
    player: str


def _snapshots(job: Job, study: Study) -> list[Snapshot]:
    run = Run(job.folder)
    return [
        Snapshot(
            job.folder.name,
            n,
            n * run.settings.selfplay.states,
            f"{run.model_path(n)},sims={study.simulations}",
        )
        for n in run.spaced_iterations(study.checkpoints)
    ]


def _pairings(
    study: Study, runs: list[list[Snapshot]], base: list[Snapshot]
) -> list[tuple[Snapshot, Snapshot]]:
    """The last models meet each other. The earlier ones, and the base's, meet the first arm's last."""
    last = [run[-1] for run in runs]
    anchors, earlier = last[:: len(study.arms)], [*base, *(each for run in runs for each in run[:-1])]
    finals = [
        pair
        for pair in itertools.combinations(last, 2)
        if study.opponents == "all" or any(each in anchors for each in pair)
    ]
    return [*finals, *itertools.product(earlier, anchors)]


def _meet(rules: Rules, games: int, folder: Path, pair: tuple[Snapshot, Snapshot]) -> float:
    """The first one's points. The seed follows from the names, so that a study can gain arms and seeds."""
    name = " v ".join(f"{each.run}@{each.iteration}" for each in pair)
    settings = MatchSettings(games, seed=zlib.crc32(name.encode()), parallel=1)
    result = play_match(pair[0].player, pair[1].player, rules, settings, folder / name)
    return float(result["wins"] + result["draws"] / 2)


def _ratings(pairs: list[tuple[Snapshot, Snapshot]], won: list[float], games: int) -> dict[Snapshot, float]:
    players = {each: index for index, each in enumerate(dict.fromkeys(itertools.chain(*pairs)))}
    points = np.zeros((len(players), len(players)))
    for (first, second), taken in zip(pairs, won, strict=True):
        points[players[first], players[second]], points[players[second], players[first]] = (
            taken,
            games - taken,
        )
    return dict(zip(players, bradley_terry(points, 0)[0].tolist(), strict=True))


def _arm(runs: list[list[Snapshot]], elos: dict[Snapshot, float], first: Array | None) -> dict[str, Any]:
    """`first` has the first arm's ratings, unless this is that arm."""
    curve = [
        {"states": stage[0].states, "by_seed": [elos[each] for each in stage]}
        for stage in zip(*runs, strict=True)
    ]
    last = np.array(curve[-1]["by_seed"])
    elo, margin = difference(last, last if first is None else first)
    interval = None if first is None else [elo - margin, elo + margin]
    return {"elo": elo, "interval": interval, "by_seed": last.tolist(), "curve": curve}


def run_study(
    path: Path | str,
    out: Path | str,
    parallel: int = 1,
    on_step: Callable[..., None] = lambda *counts: None,
    *,
    solved: Path | str | None = None,
) -> dict[str, Any]:
    """Start or resume it in `out`. Each arm's Elo is above the first arm's, with an interval over seeds.

    `solved` is a file of positions with their winning moves, on which each last model is tried.
    """
    study, out = Study.load(Path(path)), Path(out)
    jobs, base_job, count = study.jobs(out), study.base_job(out), len(study.arms)
    rules = jobs[0].settings.game.rules
    cases = [] if solved is None else read_solved(Path(solved), rules)
    context = multiprocessing.get_context("spawn")
    with (
        locked(out / "study.lock", f"another study is using {out}"),
        context.Pool(parallel, signal.signal, (signal.SIGINT, signal.SIG_IGN)) as pool,
    ):

        def each_of(work: Callable[[Task], Any], tasks: Sequence[Task]) -> list[Any]:
            on_step(0, len(tasks))
            results = []
            for result in pool.imap(work, tasks):
                results.append(result)
                on_step(len(results), len(tasks))
            return results

        if base_job:
            each_of(Job.train, [base_job])
        each_of(Job.train, jobs)
        runs = [_snapshots(job, study) for job in jobs]
        base = _snapshots(base_job, study) if base_job else []
        pairs = _pairings(study, runs, base)
        elos = _ratings(
            pairs, each_of(partial(_meet, rules, study.games, out / "matches"), pairs), study.games
        )
        first = np.array([elos[run[-1]] for run in runs[::count]])
        elos, first = {each: elo - first.mean() for each, elo in elos.items()}, first - first.mean()
        arms = [
            {"arm": name} | _arm(runs[column::count], elos, first if column else None)
            for column, name in enumerate(study.arms)
        ]
        if cases:
            shares = each_of(partial(share_solved, cases, rules), [run[-1].player for run in runs])
            for column, arm in enumerate(arms):
                arm["solved"] = share_interval(shares[column::count]) | {"by_seed": shares[column::count]}
        result = {
            "study": study.model_dump(),
            "arms": arms,
            "base": [{"states": each.states, "elo": elos[each]} for each in base],
        }
        write_atomically(out / "result.json", json.dumps(result, indent=2) + "\n")
        draw_study(result, Path(path).stem, out / "elo.png")
    return result


def describe_study(result: dict[str, Any]) -> str:
    lines = ["   Elo  95% over seeds  arm (each seed)"]
    for arm in result["arms"]:
        interval = "{:+5.0f} to {:+5.0f}".format(*arm["interval"]) if arm["interval"] else ""
        seeds = ", ".join(f"{elo:+.0f}" for elo in arm["by_seed"])
        lines.append(f"{arm['elo']:+6.0f}  {interval:14}  {arm['arm']} ({seeds})")
        if solved := arm.get("solved"):
            lines[-1] += ", solves {:.1%} ({:.1%} to {:.1%})".format(solved["mean"], *solved["interval"])
    lines += [f"{last['elo']:+6.0f}  {'':14}  the base" for last in result["base"][-1:]]
    return "\n".join(lines)
