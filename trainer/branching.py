"""A new run that goes on from another's newest iteration, with its optimiser, replay window and buffers."""

from collections.abc import Callable, Iterable
from pathlib import Path
from tempfile import TemporaryDirectory

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import claim_empty_folder
from fupan.trainer.config.loading import parse_overrides
from fupan.trainer.config.settings import Settings
from fupan.trainer.iterating import Progress
from fupan.trainer.loop import run_training
from fupan.trainer.parents import rebuilder_of
from fupan.trainer.runs.copying import copy_as_branch
from fupan.trainer.runs.requests import request_to_go_on, settings_for
from fupan.trainer.runs.run import Metrics, Run


def branch(
    source: Path | str,
    out: Path | str,
    overrides: Iterable[str] = (),
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    openings: Path | str | None = None,
    ray: str | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Run:
    """Start or resume, in `out`, a branch of the run `source`, which is only read.

    `overrides` may change what a resume may, and the seed. The other arguments are as in `train`.
    """
    source = Path(source)
    out = Path(out)
    chosen = parse_overrides(overrides)

    def settings_of(run: Run) -> Settings:
        return settings_for(run.path, request_to_go_on(run, chosen))

    if not (out / "run.json").exists():
        _create(Run(source), out, settings_of)
    run = Run(out)
    if run.branched_from() != source.resolve().name:
        raise FupanError(f"{out} holds a run that is no branch of {source}; choose another folder")
    build = rebuilder_of(run)
    return run_training(
        settings_of(run), out, minutes, on_iteration, on_progress, openings=openings, ray=ray, build=build
    )


def _create(source: Run, out: Path, check: Callable[[Run], object]) -> None:
    """The folder appears whole or not at all, and only once the settings have passed the `check`."""
    if source.settings.distill.source:
        raise FupanError(
            f"{source.path} needs its teacher; copy the folder, and resume that with fupan distill"
        )
    source.last_iteration()
    claim_empty_folder(out)
    out.rmdir()
    with TemporaryDirectory(prefix=f".{out.name}-", dir=out.parent) as spare:
        copy = copy_as_branch(source, Path(spare) / out.name)
        try:
            check(copy)
        except FupanError as error:
            raise FupanError(str(error).replace(str(copy.path), str(source.path))) from error
        copy.path.rename(out)
