"""Training a new network, the pupil, to give the outputs of another, the teacher."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import NamedTuple, Self

from fupan.engine.encoders import USUAL_ENCODER
from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.trainer.config import distilling as recipe
from fupan.trainer.config.loading import default_values, parse_overrides
from fupan.trainer.config.plugins import defaults_for_network
from fupan.trainer.config.request import Request, Values, flatten, refuse_changes
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.iterating import Progress
from fupan.trainer.loop import run_training
from fupan.trainer.pupils import Pupil
from fupan.trainer.runs.requests import settings_for
from fupan.trainer.runs.run import Metrics, Run
from fupan.trainer.selfplay.teaching import Teaching
from fupan.weights import named_model

FIXED_BY_THE_TEACHER = ("game.name", "distill.source")
FIXED_BY_THE_PUPIL = ("distill.pupil", "network")
GAME_OPTIONS = ("game.komi", "game.swap", "game.rule_set")


class Teacher(NamedTuple):
    """A model, with the name by which the pupil's metadata credits it."""

    model: Model
    name: str
    """A KataGo network's own, or that of the file without its folders."""

    @classmethod
    def open(cls, source: Path | str) -> Self:
        shipped = named_model(str(source))
        path = shipped or Path(source)
        model = Model.load(path)
        if model.info.task:
            raise FupanError(f"{source} plays the task {model.info.game}; only a board game can be distilled")
        name = f"shipped:{path.stem}" if shipped else model.info.training.get("name", path.resolve().name)
        return cls(model, name)


def distill(
    teacher: Path | str,
    out: Path | str,
    overrides: Iterable[str] = (),
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    pupil: Path | str | None = None,
    openings: Path | str | None = None,
    ray: str | None = None,
    on_progress: Callable[[Progress], None] = lambda progress: None,
) -> Run:
    """Start or resume, in `out`, the training of a new network on the outputs of `teacher`.

    `teacher` is a model file, a run folder, a shipped model such as `shipped:go9`, or a KataGo network.
    `pupil` is a model to begin with, in place of a new network. A share of the games begin from positions
    of `openings`. The other arguments are as in `train`.
    """
    chosen = parse_overrides(overrides)
    opened = Teacher.open(teacher)
    start = None if pupil is None else Pupil(pupil, opened.model.info.game)
    settings = distillation_settings(opened, chosen, Path(out), start)
    positions = [] if openings is None else domain_of(settings).openings(Path(openings)).spaced_positions()
    teaching = Teaching(opened.model, positions)
    build = start.build if start else None
    return run_training(
        settings, Path(out), minutes, on_iteration, on_progress, ray=ray, build=build, teaching=teaching
    )


def distillation_settings(
    teacher: Teacher, chosen: Values, out: Path, pupil: Pupil | None = None
) -> Settings:
    """Those of a new run, or of the one in `out`. Nothing is written."""
    defaults = _defaults(teacher, chosen, pupil)
    refuse_changes(chosen, defaults, FIXED_BY_THE_TEACHER, "the teacher")
    refuse_changes(chosen, defaults, FIXED_BY_THE_PUPIL if pupil else ("distill.pupil",), "the pupil")
    settings = settings_for(out, Request(chosen, defaults, None, origin="the teacher"))
    for head in recipe.HEAD_WEIGHTS:
        if head in settings.heads and head not in teacher.model.info.heads:
            raise FupanError(f"setting loss.{head}: {teacher.name} has no {head} head to learn from")
    return settings


def _defaults(teacher: Teacher, chosen: Values, pupil: Pupil | None) -> Values:
    info = teacher.model.info
    size = chosen.get("game.size")
    if not isinstance(size, int) or size not in teacher.model.game.sizes:
        size = pupil.size if pupil else info.size  # A bad choice is refused when the settings are built.
    of_the_teacher = {
        "game.name": info.game,
        "game.size": size,
        "network.encoder": info.encoder,
        "distill.teacher": teacher.name,
        "distill.source": teacher.model.fingerprint,
    }
    for head, weight in recipe.HEAD_WEIGHTS.items():
        if head in info.heads:
            of_the_teacher[f"loss.{head}"] = weight
    defaults = default_values() | recipe.FOR_DISTILLING | recipe.for_size(size)
    defaults |= of_the_teacher | _variety(teacher.model, size) | _shared(teacher.model)
    return defaults | (pupil.defaults_under(teacher.name) if pupil else defaults_for_network(chosen))


def _variety(teacher: Model, size: int) -> Values:
    """As much as the game has, and the teacher can tell apart."""
    game = teacher.game
    variety: Values = {}
    if teacher.info.network:  # A user's own network, which has no such description, may know just one size.
        variety["variety.other_sizes"] = recipe.other_sizes(game, size)
    if game.default_komi is not None:
        variety |= recipe.WITH_KOMI
    if game.has_rule_sets:
        variety |= recipe.WITH_HANDICAPS
        if teacher.info.encoder != USUAL_ENCODER:
            variety |= recipe.WITH_RULES
    return variety


def _shared(teacher: Model) -> Values:
    """The options of the game that it was trained on, and its size if it is a network of our kind."""
    trained_with = flatten(teacher.info.training.get("settings", {}))
    shared = {key: trained_with[key] for key in GAME_OPTIONS if key in trained_with}
    network = teacher.info.network
    if network and network.get("kind") != "katago":
        shared |= {"network.blocks": network["blocks"], "network.channels": network["channels"]}
    return shared
