"""Going on from a trained model (RGSC, section 4.3): add the heads, train them, fill the buffer, continue."""

import logging
from collections.abc import Callable, Iterable
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from torch import nn

from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.system.devices import CPU
from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import available_cores
from fupan.trainer.config.katago import core_hours
from fupan.trainer.config.loading import parse_overrides, settings_of
from fupan.trainer.config.plugins import find_method, read_code, with_short_names
from fupan.trainer.config.request import Request, Values, refuse_changes
from fupan.trainer.config.settings import Settings
from fupan.trainer.control import DEFAULT_METHOD
from fupan.trainer.iterating import Progress
from fupan.trainer.learning.device import training_device
from fupan.trainer.learning.learner import Builder
from fupan.trainer.loop import run_training
from fupan.trainer.parents import Parent, open_parent, rebuilder_of
from fupan.trainer.runs.requests import request_to_go_on, run_to_resume, settings_for
from fupan.trainer.runs.run import Metrics, Run

log = logging.getLogger(__name__)

FIXED_BY_THE_PARENT = ("network", "game.name", "task.frames", "task.support", "finetune.source")
"""The keys, and the section, that cannot be changed."""
MOST_HOURS = 36
"""A KataGo network is too large for a machine on which its run would take longer."""


class StageLengths(NamedTuple):
    """The iterations of each stage."""

    heads: int
    fill: int
    train: int


STAGE_LENGTHS = StageLengths(heads=10, fill=3, train=40)
UNRECORDED_STAGE_LENGTHS = StageLengths(heads=10, fill=3, train=40)
"""Those of release 0.15, whose runs do not record their request. They never change."""


class Finetuning(NamedTuple):
    """The settings of a fine-tuning, and what makes its first network."""

    settings: Settings
    build: Builder | None
    """None for a run that goes on from its own weights, in a network of ours."""


def finetune(
    source: Path | str | nn.Module,
    out: Path | str,
    overrides: Iterable[str] = (),
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    openings: Path | str | None = None,
    ray: str | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
    feeder: FeederAddress | None = None,
) -> Run:
    """Start or resume, in `out`, the fine-tuning of `source`. The other arguments are as in `train`.

    `source` is a model file, a KataGo network, a run folder, a shipped model such as `shipped:go9`, your own
    network, or `FILE.py:FUNCTION` that returns one. Where it is `out` itself, that run goes on from its own
    weights.
    """
    settings, build = prepare_finetuning(source, overrides, Path(out))
    if settings.iterations <= settings.finetune.preparing_iterations:
        log.warning(
            "with iterations = %d the run ends before the train stage, which begins at iteration %d, "
            "so policy and value stay as they are",
            settings.iterations,
            settings.finetune.preparing_iterations + 1,
        )
    return run_training(
        settings,
        Path(out),
        minutes,
        on_iteration,
        on_progress,
        openings=openings,
        ray=ray,
        build=build,
        feeder=feeder,
    )


def prepare_finetuning(
    source: Path | str | nn.Module, overrides: Iterable[str] = (), out: Path | None = None
) -> Finetuning:
    """What `finetune` would train in `out`, or without `out` in a new folder. Nothing is written."""
    chosen = parse_overrides(overrides)
    if out and _is_the_run_itself(source, out):
        return _continued(Run(out), chosen)
    parent = open_parent(source)
    request = _request(parent, chosen)
    run = run_to_resume(out, request) if out else None
    if run:
        return _resumed(run, parent, chosen)
    refuse_changes(request.values, request.defaults, FIXED_BY_THE_PARENT, "the model")
    settings = settings_for(out, request) if out else settings_of(request)
    network = parent.build(settings)  # One that does not fit is refused before a folder is made for it.
    if out and settings.network.kind == "katago":
        _warn_if_too_large(network, settings)
    return Finetuning(settings, parent.build)


def _warn_if_too_large(network: nn.Module, settings: Settings) -> None:
    weights = sum(parameter.numel() for parameter in network.parameters())
    hours = core_hours(settings, weights) / (settings.selfplay.workers or available_cores())
    if hours > MOST_HOURS and training_device(settings) == CPU:
        log.warning(
            "with %.1f million weights on size %d and no GPU, this run would take about %.0f days on this "
            "machine; try %s, --ray, or a smaller network, which fupan distill can make",
            weights / 1e6,
            settings.game.size,
            hours / 24,
            "--set game.size=9" if settings.game.size > 9 else "fewer --iterations",
        )


def _is_the_run_itself(source: Path | str | nn.Module, out: Path) -> bool:
    if isinstance(source, nn.Module) or not (out / "run.json").exists():
        return False
    return Path(source).resolve() in (out.resolve(), out.resolve() / "model.onnx")


def _continued(run: Run, chosen: Values) -> Finetuning:
    """A fine-tuning that is resumed without the model that it began from."""
    _check_is_a_finetuning(run)
    return Finetuning(settings_for(run.path, request_to_go_on(run, chosen)), rebuilder_of(run))


def _resumed(run: Run, parent: Parent, chosen: Values) -> Finetuning:
    """A fine-tuning that is resumed by its first command, whose model may have been replaced since."""
    _check_is_a_finetuning(run)
    tuning = run.settings.finetune
    build = parent.build if parent.fingerprint == tuning.source else parent.stand_in_for(run)
    request = _request(parent, chosen)
    its_own = {
        "finetune.source": tuning.source,
        "iterations": tuning.preparing_iterations + STAGE_LENGTHS.train,
    }
    request = replace(request, defaults=request.defaults | its_own)
    return Finetuning(settings_for(run.path, request), build)


def _check_is_a_finetuning(run: Run) -> None:
    if not run.settings.finetune.source:
        command = "distill" if run.settings.distill.source else "train"
        raise FupanError(f"{run.path} holds a run that fupan {command} began; fine-tune into another folder")


def _request(parent: Parent, chosen: Values) -> Request:
    size = chosen.get("game.size")
    # A size that is no whole number is refused when the settings are built.
    brought = parent.defaults_on(size) if isinstance(size, int) else parent.defaults
    defaults = _with_recipe(brought, chosen, STAGE_LENGTHS, parent.has_regret_heads)
    defaults["finetune.source"] = parent.fingerprint
    unrecorded = parent.unrecorded_defaults
    if unrecorded:
        unrecorded = _with_recipe(unrecorded, chosen, UNRECORDED_STAGE_LENGTHS, parent.has_regret_heads)
    return Request(chosen, defaults, unrecorded, shipped=parent.shipped, origin="the model")


def _with_recipe(inherited: Values, chosen: Values, lengths: StageLengths, has_regret_heads: bool) -> Values:
    """A parent's settings, turned into the defaults of its fine-tuning. The baselines have only `train`."""
    name = with_short_names(chosen).get("control.method", DEFAULT_METHOD)
    method = find_method(str(name), read_code(chosen))
    size = chosen.get("game.size", inherited["game.size"])
    defaults = inherited | {
        "control.method": DEFAULT_METHOD,
        "variety.first_sizes": [],
        "variety.other_sizes": [other for other in inherited["variety.other_sizes"] if other != size],
        "replay.growth": 1.0,
        "finetune.head_iterations": lengths.heads if method.heads and not has_regret_heads else 0,
        "finetune.fill_iterations": lengths.fill if method.has_buffer else 0,
    }
    preparing = [(defaults | chosen)[f"finetune.{stage}_iterations"] for stage in ("head", "fill")]
    # A length that is no whole number is refused when the settings are built.
    defaults["iterations"] = lengths.train + sum(
        max(0, count) for count in preparing if isinstance(count, int)
    )
    return defaults
