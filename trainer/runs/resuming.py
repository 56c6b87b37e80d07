"""Taking hold of a run folder: a new one, or an old one as far as it is sound."""

import json
import logging
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import tomli_w

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import PARTIAL, locked, write_atomically
from fupan.trainer.config.loading import request_of
from fupan.trainer.config.request import Request
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.runs.changes import Change
from fupan.trainer.runs.requests import run_to_resume, settings_for
from fupan.trainer.runs.run import RUN_FORMAT, RequestRecord, Run

log = logging.getLogger(__name__)


@contextmanager
def claim_run(path: Path, settings: Settings) -> Iterator[Run]:
    """Create the run, or open one with the same settings, and keep other trainers out of it."""
    request = request_of(settings)
    if (path / "run.json").exists():
        Run(path)  # Somebody else's run.json is refused before anything is written beside it.
    elif path.exists() and not _is_unused(path):
        raise FupanError(f"{path} holds something other than a run; choose a new or empty folder")
    with locked(path / "run.lock", f"another trainer is using {path}"):
        settings_for(path, request)  # Until the lock was held, another trainer may have begun another run.
        run = run_to_resume(path, request) or _create(path, settings, request)
        _fall_back_if_damaged(run)
        _warn_of_changed_code(run, settings)
        yield run


def _is_unused(path: Path) -> bool:
    """Empty, or holding only what a trainer writes before run.json, of which the lock comes first."""
    if not path.is_dir():
        return False
    names = {file.name.removesuffix(PARTIAL) for file in path.iterdir()}
    return not names or ("run.lock" in names and names <= {"run.lock", "settings.toml", "run.json"})


def _create(path: Path, settings: Settings, request: Request) -> Run:
    record = RequestRecord(request.shipped, sorted(request.chosen))
    write_atomically(path / "settings.toml", tomli_w.dumps(settings.model_dump(exclude_none=True)))
    header: dict[str, Any] = {"format": RUN_FORMAT, "request": record._asdict()}
    if settings.own_code:
        header["code"] = {name: code.digest for name, code in settings.own_code.items()}
    write_atomically(path / "run.json", json.dumps(header) + "\n")
    return Run(path)


def _warn_of_changed_code(run: Run, settings: Settings) -> None:
    """It is no reason to refuse, since the change may be what lets the run go on."""
    for name, code in settings.own_code.items():
        if run.code_digests().get(name, code.digest) != code.digest and run.has_weights():
            log.warning(
                "%s has changed since %s began; a new folder would not mix the two", code.path.name, run.path
            )


def _fall_back_if_damaged(run: Run) -> None:
    """Drop the last iteration if its files cannot be read, and the checkpoint before it can."""
    last = len(run.metrics())
    if not last:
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
                f"{damage}, and {error}; fupan finetune can go on from the run's model, in another folder"
            ) from error
        log.warning("%s; dropping iteration %d, to play it again", damage, last)
        run.drop_last_iteration()


def window_of(run: Run, window: int) -> Iterator[tuple[int, list[Trajectory[Any]]]]:
    """The iterations in the replay window, with their games."""
    last = run.last_iteration()
    first = max(1, last - window + 1)
    for change in (
        *run.changes(),
        Change(last + 1, {}),
    ):  # A window that has grown finds the old one's games.
        earlier = change.iteration - 1
        first = max(first, earlier - run.settings_at(earlier).replay.window)
    for iteration in range(first, last + 1):
        try:
            yield iteration, run.episodes(iteration)
        except FupanError as damage:
            log.warning("%s; going on without its games", damage)
            yield iteration, []
