"""The report on runs, put together."""

from collections.abc import Callable, Collection, Sequence
from pathlib import Path

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.tools.report import sections
from fupan.tools.report.document import GENERATOR, html_document
from fupan.tools.report.evidence import Subject, rate_checkpoints
from fupan.trainer.runs.run import Run


def write_report(
    runs: Sequence[Path | str],
    out: Path | str,
    *,
    checkpoints: int = 4,
    games: int = 20,
    simulations: int = 16,
    on_game: Callable[[int, int], None] = lambda finished, total: None,
) -> None:
    """Write an HTML page that compares the runs.

    `games` are for each pair of checkpoints; with 0 there are no ratings.
    """
    out = Path(out)
    if out.exists() and not _is_report(out):
        raise FupanError(f"{out} exists and is not an earlier report; choose another name")
    subjects = _subjects(runs, checkpoints)
    ratings = rate_checkpoints(subjects, games, simulations, on_game)
    body = [
        sections.overview(subjects, ratings),
        sections.strength(subjects, ratings, games, simulations),
        sections.progress(subjects),
        sections.training(subjects),
        sections.teacher(subjects),
        sections.selfplay(subjects),
        *(sections.regret(subject, index) for index, subject in enumerate(subjects)),
    ]
    game = subjects[0].settings.game
    played = game.name if game.is_task else f"{game.name.capitalize()} {game.size}×{game.size}"
    write_atomically(out, html_document(f"Fupan: {played}", body))


def _is_report(path: Path) -> bool:
    return not path.is_dir() and GENERATOR.encode() in path.read_bytes()


def _subjects(paths: Sequence[Path | str], checkpoints: int) -> list[Subject]:
    runs = {Path(path).resolve(): Run(path) for path in paths}
    games = [run.settings_at(len(run.metrics())).game for run in runs.values()]
    boards = {game.name if game.is_task else f"{game.name} on size {game.size}" for game in games}
    if len(boards) != 1:
        raise FupanError(f"a report compares runs of one game and size, not {' and '.join(sorted(boards))}")
    names = _short_names(runs.keys())
    return [Subject.of(names[path], run, checkpoints) for path, run in runs.items()]


def _short_names(paths: Collection[Path]) -> dict[Path, str]:
    """The last parts of each path: as few as tell them all apart."""
    depth = 1
    while len({path.parts[-depth:] for path in paths}) < len(paths):
        depth += 1
    return {path: "/".join(path.parts[-depth:]) for path in paths}
