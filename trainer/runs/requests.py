"""Which settings a request stands for: those of a new run, or those of the run that it resumes."""

from pathlib import Path

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.conflicts import check_score_head
from fupan.trainer.config.loading import NO_GAME, build_settings, settings_of, with_own_code
from fupan.trainer.config.plugins import METHOD, is_option, with_short_names
from fupan.trainer.config.request import Request, Values, contrast, flatten
from fupan.trainer.config.settings import ADJUSTABLE, Settings
from fupan.trainer.runs.changes import check_fits_the_network, differences, is_changeable
from fupan.trainer.runs.run import RequestRecord, Run

SCORE_KEYS = {"search.score_weight", "loss.score"}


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
    if not settings.finetune.source or request.chosen.keys() & SCORE_KEYS:
        check_score_head(settings)
    return settings


def request_to_go_on(run: Run, chosen: Values) -> Request:
    """For a command that names the run, and not what it began from."""
    return Request(chosen, flatten(run.settings_at().model_dump()), None, origin=str(run.path))


def check_unchanged(path: Path, chosen: Values) -> None:
    """For a caller who would not have a run in `path` take up new values."""
    if (path / "run.json").exists():
        run = Run(path)
        current = flatten(run.settings_at().model_dump())
        for key, value in with_short_names(chosen).items():
            if key not in ADJUSTABLE and value != current.get(key):
                raise _another_run(run, key, current.get(key), value)


def _resumed_settings(run: Run, request: Request) -> Settings:
    """The run's own settings, with what `request` may adjust or change."""
    _check_same_teacher(run, request)
    _check_same_pupil(run, request)
    _check_same_source(run, request)
    before = run.settings_at()
    current = flatten(before.model_dump())
    asked = _asked_of(run, request, current)
    for key in current | asked:  # Only one of them may have an option.
        if key not in ADJUSTABLE and asked.get(key) != current.get(key):
            is_free = is_changeable(key) or (key == "seed" and run.branched_from() is not None)
            goes_with_its_method = is_option(key) and asked[METHOD.key] != current[METHOD.key]
            if not (is_free and (key in request.chosen or goes_with_its_method)):
                raise _another_run(run, key, current.get(key), asked.get(key))
    settings = with_own_code(build_settings(asked, request.origin), request.chosen)
    check_fits_the_network(before, settings)
    if differences(before, settings).keys() & SCORE_KEYS:
        check_score_head(settings)
    return settings


def _asked_of(run: Run, request: Request, current: Values) -> Values:
    """What the user does not choose stays as it is, if it was left to the defaults or has been changed."""
    changed = {key for change in run.changes() for key in change.values}
    kept = _left_to_defaults(run, request, flatten(run.settings.model_dump())) | changed
    unchosen = {key: value for key, value in current.items() if key in kept and key not in request.chosen}
    asked = NO_GAME | request.values | unchosen
    if asked[METHOD.key] == current[METHOD.key]:
        return asked
    its_options = {key for key in asked if key.startswith(METHOD.options)} - request.chosen.keys()
    return {key: value for key, value in asked.items() if key not in its_options}


def _another_run(run: Run, key: str, value: object, asked: object) -> FupanError:
    return FupanError(
        f"{run.path} holds a run with {key} = {contrast(value, asked)}; "
        "resume it with the settings that it began with, or choose another folder"
    )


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


def _check_same_pupil(run: Run, request: Request) -> None:
    """A run that has saved weights of its own no longer needs those that it began with."""
    asked = request.values["distill.pupil"]
    if not run.settings.distill.source or asked == run.settings.distill.pupil:
        return
    if asked:
        raise FupanError(
            f"{run.path} did not begin with this pupil; leave it out to go on with the run, "
            "or choose another folder"
        )
    if not run.has_weights():
        raise FupanError(f"{run.path} has saved nothing yet, so give it the pupil that it began with")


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
