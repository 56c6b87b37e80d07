"""Which settings a request stands for: those of a new run, or those of the run that it resumes."""

from pathlib import Path

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.conflicts import check_score_head
from fupan.trainer.config.loading import NO_GAME, build_settings, settings_of, with_own_code
from fupan.trainer.config.request import Request, Values, contrast, flatten
from fupan.trainer.config.settings import ADJUSTABLE, Settings
from fupan.trainer.runs.run import RequestRecord, Run


def run_to_resume(path: Path, request: Request) -> Run | None:
    """The run in `path`, unless there is none, or only another model's fine-tuning that saved nothing."""
    if not (path / "run.json").exists():
        return None
    run = Run(path)
    stored_source = run.settings.finetune.source
    asked_source = request.values["finetune.source"]
    if stored_source and asked_source and stored_source != asked_source and not run.has_weights():
        return None
    return run


def settings_for(path: Path, request: Request) -> Settings:
    """The settings to train with in the folder `path`. A request for another run than its own is refused."""
    run = run_to_resume(path, request)
    if run:
        return _resumed_settings(run, request)
    settings = settings_of(request)
    # A fine-tuning may inherit a score weight without the head, and keeps it unless the user changes either.
    if not settings.finetune.source or request.chosen.keys() & {"search.score_weight", "loss.score"}:
        check_score_head(settings)
    return settings


def _resumed_settings(run: Run, request: Request) -> Settings:
    """The run's own settings, with the adjustable ones as `request` has them."""
    _check_same_teacher(run, request)
    _check_same_source(run, request)
    stored = flatten(run.settings.model_dump())
    kept = _left_to_defaults(run, request, stored) - request.chosen.keys()
    asked = NO_GAME | request.values | {key: stored[key] for key in kept}
    for key in stored | asked:  # Only one of them may have an option.
        if key not in ADJUSTABLE and asked.get(key) != stored.get(key):
            raise FupanError(
                f"{run.path} holds a run with {key} = {contrast(stored.get(key), asked.get(key))}; "
                "resume it with the settings that it began with, or choose another folder"
            )
    return with_own_code(build_settings(asked, request.origin), request.chosen)


def _check_same_teacher(run: Run, request: Request) -> None:
    stored = run.settings.distill
    asked_source = request.values["distill.source"]
    if asked_source == stored.source:
        return
    if not stored.source:
        raise FupanError(f"{run.path} holds a run that is no distillation; choose another folder")
    if not asked_source:
        raise FupanError(
            f"{run.path} holds a distillation; resume it with fupan distill, or choose another folder"
        )
    raise FupanError(
        f"{run.path} has learned from {stored.teacher}, and this teacher is another model or has changed "
        "since; to go on with the run, give the model that it began with, or else choose another folder"
    )


def _check_same_source(run: Run, request: Request) -> None:
    stored_source = run.settings.finetune.source
    asked_source = request.values["finetune.source"]
    if asked_source == stored_source:
        return
    if not asked_source:
        raise FupanError(
            f"{run.path} holds a fine-tuning; resume it with fupan finetune, or choose another folder"
        )
    raise FupanError(f"{run.path} holds a run that began from another model; choose another folder")


def _left_to_defaults(run: Run, request: Request, stored: Values) -> set[str]:
    """The keys that the run's first request left to the defaults that `request` draws on too."""
    first = run.first_request() or _reconstructed(request, stored)
    if first is None:
        return set()
    # A fine-tuning's defaults are its model's, which is known to be the same under whatever name.
    if first.shipped != request.shipped and not run.settings.finetune.source:
        return set()
    return stored.keys() - set(first.chosen)


def _reconstructed(request: Request, stored: Values) -> RequestRecord | None:
    """What an unrecorded request must have chosen, if it drew on the same defaults as `request`."""
    if request.unrecorded_defaults is None:
        return None
    defaults = NO_GAME | request.unrecorded_defaults
    chosen = [key for key, default in defaults.items() if stored[key] != default]
    return RequestRecord(request.shipped, chosen)
