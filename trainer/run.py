"""The run folder. docs/formats.md describes what is in it.

An iteration counts once its line is in metrics.jsonl, which is written after all that the line stands for.
"""

import json
import math
import shutil
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, NamedTuple

from fupan.engine.errors import FupanError
from fupan.engine.files import PARTIAL, locked, write_atomically
from fupan.engine.inference import Model
from fupan.trainer.configuration import flatten, load_settings
from fupan.trainer.control.buffer import Entry
from fupan.trainer.episode import Episode, pack, unpack
from fupan.trainer.settings import ADJUSTABLE, Settings

RUN_FORMAT = 1
CHECKPOINTS_KEPT = 2

Metrics = dict[str, Any]


class Checkpoint(NamedTuple):
    learner: bytes
    workers: list[bytes]


class BufferRecord(NamedTuple):
    """What is kept of the regret buffers for each iteration."""

    highest: list[Entry]
    evicted: list[tuple[float, float, int]]
    """Regret on entering, regret on leaving, and replays."""


class Run:
    """An existing run folder."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        try:
            version = int(json.loads((self.path / "run.json").read_bytes())["format"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise FupanError(f"{path} is not a run folder: it has no readable run.json") from error
        if version > RUN_FORMAT:
            raise FupanError(f"{path} has run format {version}; upgrade Fupan to open it")
        self.settings = load_settings(self.path / "settings.toml")

    def metrics(self) -> list[Metrics]:
        """A record for each finished iteration."""
        path = self.path / "metrics.jsonl"
        try:
            return [json.loads(line) for line in path.read_bytes().splitlines()] if path.exists() else []
        except ValueError as error:
            raise FupanError(f"{path} is damaged: {error}") from error

    def model_path(self, iteration: int) -> Path:
        return self.path / "models" / f"{iteration:06}.onnx"

    def _replay_path(self, iteration: int) -> Path:
        return self.path / "replay" / f"{iteration:06}.npz"

    def _checkpoint_path(self, iteration: int) -> Path:
        return self.path / "checkpoints" / f"{iteration:06}"

    def _buffer_path(self, iteration: int) -> Path:
        return self.path / "buffer" / f"{iteration:06}.json"

    def buffer_record(self, iteration: int) -> BufferRecord:
        if not (path := self._buffer_path(iteration)).exists():
            return BufferRecord([], [])
        try:
            stored = json.loads(path.read_bytes())
            return BufferRecord(
                list(map(Entry.from_json, stored["highest"])), list(map(tuple, stored["evicted"]))
            )
        except (ValueError, KeyError, TypeError) as error:
            raise FupanError(f"{path} is damaged: {error}") from error

    def episodes(self, iteration: int) -> list[Episode]:
        return unpack(self._replay_path(iteration).read_bytes(), str(self._replay_path(iteration)))[0]

    def last_iteration(self) -> int:
        if not (iteration := len(self.metrics())):
            raise FupanError(f"{self.path} has not finished an iteration yet")
        return iteration

    def spaced_iterations(self, count: int) -> list[int]:
        """Up to `count` iterations that have a model, evenly spaced and ending with the newest."""
        last = self.last_iteration()
        kept = [iteration for iteration in range(1, last + 1) if self.model_path(iteration).exists()]
        if not kept:
            raise FupanError(f"{self.path} has no model")
        goals = (math.ceil(step * last / count) for step in range(1, count + 1))
        return sorted({min(kept, key=lambda iteration: abs(iteration - goal)) for goal in goals})

    def export(self, out: Path | str) -> None:
        """Write the newest model to `out`. Only another model of ours is ever replaced."""
        model, out = Model.load(self.model_path(self.last_iteration())), Path(out)
        if out.exists():
            try:
                Model.parse(out.read_bytes())
            except (FupanError, OSError) as error:
                raise FupanError(f"{out} exists and is not a Fupan model; choose another file") from error
        write_atomically(out, model.content)

    def checkpoint(self) -> Checkpoint:
        """That of the last finished iteration."""
        folder = self._checkpoint_path(self.last_iteration())
        workers = [path.read_bytes() for path in sorted(folder.glob("worker-*.npz"))]
        return Checkpoint((folder / "learner.safetensors").read_bytes(), workers)

    def commit(
        self,
        metrics: Metrics,
        episodes: list[Episode],
        model: Model,
        checkpoint: Checkpoint,
        buffer: BufferRecord,
    ) -> None:
        iteration = metrics["iteration"]
        folder = self._checkpoint_path(iteration)
        shutil.rmtree(folder, ignore_errors=True)  # left by an attempt that was cut short
        write_atomically(folder / "learner.safetensors", checkpoint.learner)
        for index, snapshot in enumerate(checkpoint.workers):
            write_atomically(folder / f"worker-{index:04}.npz", snapshot)
        write_atomically(self._replay_path(iteration), pack(episodes))
        write_atomically(self.model_path(iteration), model.content)
        if buffer.highest:
            stored = {"highest": [entry.to_json() for entry in buffer.highest], "evicted": buffer.evicted}
            write_atomically(self._buffer_path(iteration), json.dumps(stored))
        log = self.path / "metrics.jsonl"
        write_atomically(
            log, (log.read_bytes() if log.exists() else b"") + json.dumps(metrics).encode() + b"\n"
        )
        self.publish(model)
        shutil.rmtree(self._checkpoint_path(iteration - CHECKPOINTS_KEPT), ignore_errors=True)
        self._replay_path(iteration - self.settings.replay.window - CHECKPOINTS_KEPT + 1).unlink(
            missing_ok=True
        )

    def publish(self, model: Model) -> None:
        write_atomically(self.path / "model.onnx", model.content)


@contextmanager
def claim_run(path: Path, settings: Settings) -> Iterator[Run]:
    """Create the run, or open one with the same settings, and keep other trainers out of it."""
    import tomli_w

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
