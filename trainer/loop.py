"""The training loop: iterations, until the run has them all or the time is up."""

import logging
import math
import time
from collections.abc import Callable, Iterable, Iterator
from contextlib import nullcontext
from pathlib import Path

from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.system.devices import describe_device
from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import reporting_faults
from fupan.trainer.config.linear import LINEAR
from fupan.trainer.config.loading import read_request, request_of
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.sgf_openings import SgfOpenings
from fupan.trainer.domains import Placement, domain_of
from fupan.trainer.iterating import Progress, Trainer
from fupan.trainer.learning.device import minding_memory, training_device
from fupan.trainer.learning.learner import Builder, DivergedError
from fupan.trainer.linear import LinearTrainer
from fupan.trainer.runs.event_log import TensorBoardLog
from fupan.trainer.runs.requests import settings_for
from fupan.trainer.runs.resuming import claim_run
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.selfplay.teaching import Teaching
from fupan.trainer.workers.cluster import RayWorkers
from fupan.trainer.workers.local import LocalWorkers
from fupan.trainer.workers.placing import announced, local_placement
from fupan.trainer.workers.pool import Pool

log = logging.getLogger(__name__)

GRACE_SECONDS = 10.0
"""An iteration may overrun the time limit by so much, so that a short one ends with its model."""
SAVE_SECONDS = 300.0
"""A long iteration is saved this often."""


def train(
    settings: Settings | str | Path,
    out: Path | str,
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    overrides: Iterable[str] = (),
    openings: Path | str | None = None,
    ray: str | None = None,
    build: Builder | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    feeder: FeederAddress | None = None,
) -> Run:
    """Start or resume the run in `out`, until it has its `iterations` or `minutes` have passed.

    `settings` may also be a preset's name or a TOML file, and `overrides` are as in `load_settings`.
    `openings` is an SGF file or a folder of them, for the regret buffer. `ray` is the address of a Ray
    cluster to play on. `build` makes the network to start from. `on_progress` is called many times within
    each iteration, and `on_iteration` at its end. Runs side by side may share one `feeder` of the GPU.
    """
    if isinstance(settings, Settings):
        request = request_of(settings, overrides)
    elif isinstance(settings, str | Path):
        request = read_request(settings, overrides)
    else:
        raise FupanError(
            f"train takes Settings, a preset's name or a TOML file, not a {type(settings).__name__}"
        )
    if request.values["finetune.source"] and not build:
        raise FupanError("these are the settings of a fine-tuning; resume it with fupan finetune")
    if request.values["distill.source"]:
        raise FupanError("these are the settings of a distillation; resume it with fupan distill")
    resolved = settings_for(Path(out), request)
    return run_training(
        resolved,
        Path(out),
        minutes,
        on_iteration,
        on_progress,
        openings=openings,
        ray=ray,
        build=build,
        feeder=feeder,
    )


@reporting_faults()
def run_training(
    settings: Settings,
    out: Path,
    minutes: float | None,
    on_iteration: Callable[[Metrics], None],
    on_progress: Callable[[Progress], None],
    *,
    openings: Path | str | None = None,
    ray: str | None = None,
    build: Builder | None = None,
    teaching: Teaching | None = None,
    feeder: FeederAddress | None = None,
) -> Run:
    """What `train`, `finetune` and `distill` do once they have worked out the settings."""
    domain_of(settings).check_playable()  # before a folder is made for the run
    device = training_device(settings)
    records = None if openings is None else _read_openings(Path(openings), settings)
    deadline = math.inf if minutes is None else time.monotonic() + 60 * minutes
    if settings.network.kind == LINEAR:
        if ray is not None:
            raise FupanError("a linear policy learns after every move, on one core, so it has no use for Ray")
        return _train_linear(settings, out, deadline, on_iteration, on_progress)
    placing = local_placement(settings, device, feeder) if ray is None else nullcontext()
    with placing as placement, claim_run(out, settings) as run, minding_memory(device):
        trainer = Trainer(run, settings, build, records, on_progress)
        event_log = TensorBoardLog(run.path / "tensorboard", run.metrics())
        with _new_pool(trainer, device, ray, placement, teaching) as workers:
            try:
                for metrics in _iterations(trainer, workers, deadline):
                    event_log.add(metrics)
                    on_iteration(metrics)
            except DivergedError as error:
                raise DivergedError(
                    f"{error}, so training stopped; {run.path} keeps its {trainer.finished} good "
                    "iterations; resume it with a lower optimizer.learning_rate"
                ) from error
    return run


def _train_linear(
    settings: Settings,
    out: Path,
    deadline: float,
    on_iteration: Callable[[Metrics], None],
    on_progress: Callable[[Progress], None],
) -> Run:
    with claim_run(out, settings) as run:
        log.info("training a linear policy on one core of the CPU")
        trainer = LinearTrainer(run, settings)
        event_log = TensorBoardLog(run.path / "tensorboard", run.metrics())
        while trainer.finished < settings.iterations:
            # An iteration is one game, so its states and steps are not known beforehand.
            on_progress(Progress(trainer.finished + 1, settings.iterations, 0, 0, 0, 0))
            metrics = trainer.iterate()
            event_log.add(metrics)
            on_iteration(metrics)
            if time.monotonic() >= deadline:
                break
    return run


def _read_openings(path: Path, settings: Settings) -> SgfOpenings:
    if not settings.method.takes_offers():
        method = settings.control.method
        raise FupanError(
            f"openings join the states that games restart from, and control.method = {method} has none; "
            "a method of your own takes them with offer()"
        )
    return domain_of(settings).openings(path)


def _new_pool(
    trainer: Trainer, device: str, ray: str | None, placement: Placement | None, teaching: Teaching | None
) -> Pool:
    """It logs what the run works on."""
    settings = trainer.settings
    if ray is not None:
        pool = RayWorkers(settings, trainer.snapshots, ray, teaching)
        log.info("training on %s; self-play on the Ray cluster", describe_device(device))
        return pool
    assert placement
    placement = announced(placement, settings, device, trainer.model, teaching)
    return LocalWorkers(settings, trainer.snapshots, teaching, placement)


def _iterations(trainer: Trainer, workers: Pool, deadline: float) -> Iterator[Metrics]:
    """The metrics of each iteration as it is finished, until the run has them all or the time is up."""
    cutoff = max(deadline, time.monotonic()) + GRACE_SECONDS
    while trainer.finished < trainer.settings.iterations:
        metrics = trainer.iterate(workers, min(cutoff, time.monotonic() + SAVE_SECONDS))
        margin = 0.0
        if metrics:
            yield metrics
            # Short iterations stop at whichever of their ends is nearest to the deadline.
            margin = min(metrics["seconds"] / 2, GRACE_SECONDS)
        if time.monotonic() + margin >= deadline:
            return
