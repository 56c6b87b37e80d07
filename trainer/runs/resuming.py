"""Taking hold of a run folder: a new one, or an old one as far as it is sound."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import tomli_w

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import PARTIAL, locked, write_atomically
from fupan.trainer.config.loading import flatten
from fupan.trainer.config.settings import ADJUSTABLE, Settings
from fupan.trainer.data.trajectories import Played
from fupan.trainer.runs.run import RUN_FORMAT, Run

log = logging.getLogger(__name__)


@contextmanager
def claim_run(path: Path, settings: Settings) -> Iterator[Run]:
    """Create the run, or open one with the same settings, and keep other trainers out of it."""
    if path.exists() and not (path / "run.json").exists() and not _is_unused(path):
        raise FupanError(f"{path} holds something other than a run; choose a new or empty folder")
    if (path / "run.json").exists():
        Run(path)  # Somebody else's run.json is refused before anything is written beside it.
    with locked(path / "run.lock", f"another trainer is using {path}"):
        if not (path / "run.json").exists():
            write_atomically(path / "settings.toml", tomli_w.dumps(settings.model_dump(exclude_none=True)))
            write_atomically(path / "run.json", json.dumps({"format": RUN_FORMAT}) + "\n")
        run = Run(path)
        _check_same(run, settings)
        _fall_back_if_damaged(run)
        yield run


def _is_unused(path: Path) -> bool:
    """Empty, or holding only what a trainer writes before run.json, of which the lock comes first."""
    if not path.is_dir():
        return False
    names = {file.name.removesuffix(PARTIAL) for file in path.iterdir()}
    return not names or ("run.lock" in names and names <= {"run.lock", "settings.toml", "run.json"})


def _check_same(run: Run, settings: Settings) -> None:
    theirs, ours = flatten(run.settings.model_dump()), flatten(settings.model_dump())
    for key in ("finetune.source", *ours):  # Another source explains every other difference.
        if key not in ADJUSTABLE and theirs[key] != (value := ours[key]):
            raise FupanError(
                f"{run.path} holds a run with {key} = {theirs[key]}, not {value}; "
                "repeat its first command to resume it, or choose another folder"
            )


def _fall_back_if_damaged(run: Run) -> None:
    if not (last := len(run.metrics())):
        return
    try:
        run.checkpoint()
        run.episodes(last)
    except FupanError as damage:
        try:
            if last > 1:
                run.checkpoint(last - 1)
        except FupanError as error:
            raise FupanError(
                f"{damage}, and {error}; fupan finetune can go on from the run's model"
            ) from error
        log.warning("%s; dropping iteration %d, to play it again", damage, last)
        run.drop_last_iteration()


def window_of(run: Run) -> Iterator[tuple[int, list[Played]]]:
    """The iterations in the replay window, with their games."""
    for iteration in range(1, run.last_iteration() + 1)[-run.settings.replay.window :]:
        try:
            yield iteration, run.episodes(iteration)
        except FupanError as damage:
            log.warning("%s; going on without its games", damage)
            yield iteration, []
