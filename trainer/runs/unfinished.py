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
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import domain_of
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.runs.run import Metrics, Run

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


def load_unfinished(run: Run) -> Unfinished | None:
    """The run's next iteration, if part of it was saved. A file that is of no use is removed."""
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
    return unfinished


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
    )
    iteration.add(
        SelfPlayResult.unpacked(
            archive.read(f"games-{worker}.npz"), archive.read(f"worker-{worker}.npz"), kind
        )
        for worker in progress["workers"]
    )
    return Unfinished(iteration, archive.read("learner.safetensors"), Model.parse(archive.read("model.onnx")))
