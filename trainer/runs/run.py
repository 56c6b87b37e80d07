"""The run folder. docs/formats.md describes what is in it.

An iteration counts once its line is in metrics.jsonl, which is written after all that the line stands for.
"""

import io
import json
import math
from pathlib import Path
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import append_to_log, read_log, remove_if_possible, write_atomically
from fupan.trainer.config.loading import stored_settings
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.buffer import Entry
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.changes import Change
from fupan.trainer.runs.katago_files import is_katago, is_meant_for_katago, write_for_katago

RUN_FORMAT = 1
RECENT_MODELS = 10
SPACED_MODELS = 64
RECENT_KATAGO_MODELS = 2
SPACED_KATAGO_MODELS = 8
"""Fewer are kept of these, which may be hundreds of megabytes each."""

Metrics = dict[str, Any]
"""An iteration's line of metrics.jsonl."""


class Checkpoint(NamedTuple):
    """All that training goes on from, apart from the replay window."""

    learner: bytes
    """The weights and the optimisers' state, as safetensors."""
    workers: list[bytes]
    """Each worker's snapshot, which is empty if it has never played."""

    def zipped(self) -> bytes:
        """One file, whose checksums show any damage."""
        file = io.BytesIO()
        with ZipFile(file, "w") as archive:
            archive.writestr("learner.safetensors", self.learner)
            for index, snapshot in enumerate(self.workers):
                archive.writestr(f"worker-{index}.npz", snapshot)
        return file.getvalue()


class BufferRecord(NamedTuple):
    """What is kept of the regret buffers for each iteration."""

    highest: list[Entry]
    evicted: list[tuple[float, float, int]]
    """Regret on entering, regret on leaving, and replays."""


class RequestRecord(NamedTuple):
    """What is kept of the request that began a run. The values are in its settings."""

    shipped: str
    """The preset or shipped model that it named, if it named one."""
    chosen: list[str]
    """The keys that the user set. The others took defaults."""


def model_is_kept(
    iteration: int, last: int, recent: int = RECENT_MODELS, spaced: int = SPACED_MODELS
) -> bool:
    """The recent ones, and those at the multiples of a power of two that doubles as the run does."""
    spacing = 1
    while spacing * spaced < last:
        spacing *= 2
    return iteration > last - recent or iteration % spacing == 0


class Run:
    """An existing run folder."""

    def __init__(self, path: Path | str) -> None:
        self.path = Path(path)
        try:
            self.header = json.loads((self.path / "run.json").read_bytes())
            version = int(self.header["format"])
        except (OSError, ValueError, KeyError, TypeError) as error:
            raise FupanError(f"{path} is not a run folder: it has no readable run.json") from error
        if version > RUN_FORMAT:
            raise FupanError(f"{path} has run format {version}; upgrade Fupan to open it")
        self.settings = stored_settings(self.path / "settings.toml")
        """Those that it began with. `settings_at` has the later ones."""
        self._trajectory_type = domain_of(self.settings).trajectory_type

    def first_request(self) -> RequestRecord | None:
        """None for a run of release 0.15, which did not record it."""
        if "request" not in self.header:
            return None
        try:
            stored = self.header["request"]
            return RequestRecord(str(stored["shipped"]), [str(key) for key in stored["chosen"]])
        except (KeyError, TypeError) as error:
            raise FupanError(f"{self.path / 'run.json'} is damaged: its request cannot be read") from error

    def code_digests(self) -> dict[str, str]:
        """Of the user's files, as they were when the run began."""
        stored = self.header.get("code")
        return stored if isinstance(stored, dict) else {}

    def changes(self) -> list[Change]:
        """Those made to its settings on a resume, oldest first."""
        try:
            return [
                Change(int(each["iteration"]), dict(each["values"]))
                for each in self.header.get("changes", [])
            ]
        except (KeyError, TypeError, ValueError) as error:
            raise FupanError(f"{self.path / 'run.json'} is damaged: its changes cannot be read") from error

    def settings_at(self, iteration: float = math.inf) -> Settings:
        """Those in force in an iteration; by default, those that the run would go on with."""
        settings = self.settings
        for change in self.changes():
            if change.iteration <= iteration:
                settings = change.applied_to(settings)
        return settings

    def record(self, change: Change) -> None:
        self.header["changes"] = [each._asdict() for each in (*self.changes(), change)]
        write_atomically(self.path / "run.json", json.dumps(self.header) + "\n")

    def branched_from(self) -> str | None:
        """The name of that run's folder, if it is a branch."""
        origin = self.header.get("branch")
        return str(origin.get("of")) if isinstance(origin, dict) else None

    def has_weights(self) -> bool:
        """Whether it has saved any, and so can go on without the network that it began from."""
        return bool(self.metrics()) or self.unfinished_path.exists()

    def metrics(self) -> list[Metrics]:
        """A record for each finished iteration."""
        return read_log(self.path / "metrics.jsonl")

    @property
    def unfinished_path(self) -> Path:
        return self.path / "unfinished.zip"

    @property
    def parent_path(self) -> Path:
        """Where a fine-tuning keeps the model as it began."""
        return self.path / "parent.onnx"

    @property
    def anchor_path(self) -> Path:
        """Where it keeps the earlier model that it is rated against."""
        return self.path / "anchor.onnx"

    def model_path(self, iteration: int) -> Path:
        return self.path / "models" / f"{iteration:06}.onnx"

    def _replay_path(self, iteration: int) -> Path:
        return self.path / "replay" / f"{iteration:06}.npz"

    def _checkpoint_path(self, iteration: int) -> Path:
        return self.path / "checkpoints" / f"{iteration:06}.zip"

    def _buffer_path(self, iteration: int) -> Path:
        return self.path / "buffer" / f"{iteration:06}.json"

    def buffer_record(self, iteration: int) -> BufferRecord:
        path = self._buffer_path(iteration)
        if not path.exists():
            return BufferRecord([], [])
        try:
            stored = json.loads(path.read_bytes())
            highest = [
                Entry.from_json(entry, self._trajectory_type.start_type) for entry in stored["highest"]
            ]
            return BufferRecord(highest, [tuple(row) for row in stored["evicted"]])
        except (ValueError, KeyError, TypeError) as error:
            raise FupanError(f"{path} is damaged: {error}") from error

    def episodes(self, iteration: int) -> list[Trajectory[Any]]:
        """The games that ended in an iteration, for as long as it is in the replay window."""
        path = self._replay_path(iteration)
        if not path.exists():
            raise FupanError(f"{path} is missing")
        episodes, _ = unpack(path.read_bytes(), self._trajectory_type, str(path))
        return episodes

    def last_iteration(self) -> int:
        iteration = len(self.metrics())
        if not iteration:
            raise FupanError(f"{self.path} has not finished an iteration yet")
        return iteration

    def spaced_iterations(self, count: int) -> list[int]:
        """Up to `count` iterations that have a model, evenly spaced and ending with the newest."""
        last = self.last_iteration()
        kept = sorted(iteration for iteration in self.numbered_files("models") if iteration <= last)
        if not kept:
            raise FupanError(f"{self.path} has no model")
        goals = (math.ceil(step * last / count) for step in range(1, count + 1))
        return sorted({min(kept, key=lambda iteration: abs(iteration - goal)) for goal in goals})

    def export(self, out: Path | str) -> None:
        """Write the newest model to `out`: for KataGo if that ends in .bin.gz or .txt.gz, or else as ONNX.

        Only another model of ours is ever replaced.
        """
        model = Model.load(self.model_path(self.last_iteration()))
        out = Path(out)
        if is_meant_for_katago(out):
            if not is_katago(model):
                raise FupanError(
                    f"{self.path} did not begin as a KataGo network, so KataGo could not load its model; "
                    "export it as an .onnx file"
                )
            write_for_katago(model, out, self.settings.finetune.source)
            return
        if is_katago(model) and out.suffix.lower() in (".gz", ".bin", ".txt"):
            raise FupanError(f"{out} should end in .bin.gz or .txt.gz for KataGo, or in .onnx for Fupan")
        if out.exists():
            try:
                Model.parse(out.read_bytes())
            except (FupanError, OSError) as error:
                raise FupanError(f"{out} exists and is not a Fupan model; choose another file") from error
        write_atomically(out, model.content)

    def checkpoint(self, iteration: int | None = None) -> Checkpoint:
        """By default that of the last finished iteration."""
        path = self._checkpoint_path(iteration or self.last_iteration())
        try:
            with ZipFile(path) as archive:
                count = len(archive.namelist()) - 1
                workers = [archive.read(f"worker-{index}.npz") for index in range(count)]
                return Checkpoint(archive.read("learner.safetensors"), workers)
        except (BadZipFile, EOFError, FileNotFoundError, KeyError) as error:
            raise FupanError(f"{path} is damaged or missing") from error

    def commit(
        self,
        metrics: Metrics,
        episodes: list[Trajectory[Any]],
        model: Model,
        checkpoint: Checkpoint,
        buffer: BufferRecord,
    ) -> None:
        """Store a finished iteration."""
        iteration = metrics["iteration"]
        write_atomically(self._checkpoint_path(iteration), checkpoint.zipped())
        write_atomically(self._replay_path(iteration), pack(episodes))
        write_atomically(self.model_path(iteration), model.content)
        if buffer.highest:
            stored = {"highest": [entry.to_json() for entry in buffer.highest], "evicted": buffer.evicted}
            write_atomically(self._buffer_path(iteration), json.dumps(stored))
        append_to_log(self.path / "metrics.jsonl", metrics)
        self._publish(model)
        remove_if_possible(self.unfinished_path)
        self._thin(iteration)

    def _thin(self, last: int) -> None:
        """Keep enough to resume from either of the last two iterations, and a bounded choice of models."""
        window = self.settings_at(last).replay.window
        for folder, first in (("checkpoints", last - 1), ("replay", last - window)):
            for iteration, path in self.numbered_files(folder).items():
                if iteration < first:
                    remove_if_possible(path)
        counts = (
            (RECENT_KATAGO_MODELS, SPACED_KATAGO_MODELS) if self.settings.network.kind == "katago" else ()
        )
        for iteration, path in self.numbered_files("models").items():
            if not model_is_kept(iteration, last, *counts):
                remove_if_possible(path)

    def numbered_files(self, folder: str) -> dict[int, Path]:
        """A folder's files, by the iteration that each is named after."""
        return {int(path.stem): path for path in (self.path / folder).glob("*") if path.stem.isdecimal()}

    def drop_last_iteration(self) -> None:
        """Make it count as unfinished, so that it is played again."""
        lines = (json.dumps(line) + "\n" for line in self.metrics()[:-1])
        write_atomically(self.path / "metrics.jsonl", "".join(lines))

    def restore_model(self, fresh: Model) -> None:
        """Publish the last iteration's model again.

        A `fresh` export stands in only for a damaged one: its bytes may differ, and a fine-tuning knows the
        model that it began from by them.
        """
        path = self.model_path(self.last_iteration())
        try:
            self._publish(Model.load(path))
        except FupanError:
            write_atomically(path, fresh.content)
            self._publish(fresh)

    def _publish(self, model: Model) -> None:
        write_atomically(self.path / "model.onnx", model.content)
