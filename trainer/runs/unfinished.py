"""The iteration in progress, and the file that keeps it while the run is stopped."""

import io
import json
import logging
import zlib
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, NamedTuple
from zipfile import BadZipFile, ZipFile

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import remove_if_possible, write_atomically
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.selfplay.variety import size_at

log = logging.getLogger(__name__)


@dataclass
class Iteration:
    """What has been done of an iteration."""

    number: int
    rng: np.random.Generator
    """Draws its batches."""
    by_worker: dict[int, SelfPlayResult] = field(default_factory=dict)
    step_losses: list[dict[str, float]] = field(default_factory=list)
    """Those of each optimiser step that has been taken."""
    exported: bool = False
    """Whether all its steps have been taken, and their model exported."""
    seconds: float = 0.0
    openings: Metrics = field(default_factory=dict)
    """The metrics of the `--openings` that it has offered to the buffers."""
    probes: Metrics = field(default_factory=dict)
    """How the network did on its games, before it had trained on them."""

    def add(self, results: Iterable[SelfPlayResult]) -> None:
        for result in results:
            earlier = self.by_worker.get(result.worker)
            self.by_worker[result.worker] = earlier.followed_by(result) if earlier else result

    @property
    def results(self) -> list[SelfPlayResult]:
        """One for each worker, in the workers' order."""
        return [self.by_worker[worker] for worker in sorted(self.by_worker)]

    @property
    def states(self) -> int:
        return sum(result.states for result in self.by_worker.values())

    @property
    def episodes(self) -> list[Trajectory[Any]]:
        return [episode for result in self.results for episode in result.episodes]


class Unfinished(NamedTuple):
    """All that is needed, beside the last checkpoint, to go on with an iteration."""

    iteration: Iteration
    learner: bytes
    model: Model
    """The one that self-play and reanalysis are using."""


def save_unfinished(run: Run, unfinished: Unfinished) -> None:
    iteration = unfinished.iteration
    progress = {
        "iteration": iteration.number,
        "rng": iteration.rng.bit_generator.state,
        "workers": sorted(iteration.by_worker),
        "step_losses": iteration.step_losses,
        "exported": iteration.exported,
        "seconds": iteration.seconds,
        "openings": iteration.openings,
        "probes": iteration.probes,
    }
    file = io.BytesIO()
    with ZipFile(file, "w") as archive:
        archive.writestr("progress.json", json.dumps(progress))
        archive.writestr("learner.safetensors", unfinished.learner)
        archive.writestr("model.onnx", unfinished.model.content)
        for result in iteration.results:
            archive.writestr(f"games-{result.worker}.npz", result.packed())
            archive.writestr(f"worker-{result.worker}.npz", result.snapshot)
    write_atomically(run.unfinished_path, file.getvalue())


def load_unfinished(run: Run, settings: Settings | None = None) -> Unfinished | None:
    """The run's next iteration, if part of it was saved. A file of no use with `settings` is removed."""
    path = run.unfinished_path
    if not path.exists():
        return None
    try:
        with ZipFile(path) as archive:
            unfinished = _read(archive, domain_of(run.settings).trajectory_type)
    except (BadZipFile, EOFError, FupanError, KeyError, TypeError, ValueError, zlib.error):
        log.warning("%s is damaged; beginning its iteration again", path)
        remove_if_possible(path)
        return None
    if unfinished.iteration.number != len(run.metrics()) + 1:
        remove_if_possible(path)
        return None
    number = unfinished.iteration.number
    if settings and _essentials(run.settings_at(), number) != _essentials(settings, number):
        log.warning("iteration %d begins again, under the new settings", number)
        remove_if_possible(path)
        return None
    return unfinished


def _essentials(settings: Settings, iteration: int) -> tuple[object, ...]:
    """What cannot change within an iteration: its games, its workers' state and its model's heads."""
    heads = bool(settings.loss.score), bool(settings.loss.ownership)
    return settings.seed, settings.control.method, size_at(iteration, settings), heads


def _read(archive: ZipFile, kind: type[Trajectory[Any]]) -> Unfinished:
    progress = json.loads(archive.read("progress.json"))
    rng = np.random.default_rng()
    rng.bit_generator.state = progress["rng"]
    iteration = Iteration(
        number=progress["iteration"],
        rng=rng,
        step_losses=progress["step_losses"],
        exported=progress["exported"],
        seconds=progress["seconds"],
        openings=progress["openings"],
        probes=progress.get("probes", {}),
    )
    iteration.add(
        SelfPlayResult.unpacked(
            archive.read(f"games-{worker}.npz"), archive.read(f"worker-{worker}.npz"), kind
        )
        for worker in progress["workers"]
    )
    return Unfinished(iteration, archive.read("learner.safetensors"), Model.parse(archive.read("model.onnx")))
