"""What a study trains: its file, and the settings of each run."""

import json
from pathlib import Path
from typing import Annotated, Literal, Self

from pydantic import Field, NonNegativeInt, PositiveFloat, PositiveInt, StringConstraints, ValidationError

from fupan.engine.games import is_game
from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import names_a_file
from fupan.engine.system.sections import Section, Share
from fupan.tools.experiments.planned_run import PlannedRun
from fupan.trainer.config.loading import (
    preset_names,
    read_toml,
    split_overrides,
)
from fupan.trainer.config.plugins import with_files_beside
from fupan.weights import named_model

ArmName = Annotated[str, StringConstraints(pattern=r"^\w[\w+-]*$")]
"""It becomes part of a folder's name."""


class Study(Section):
    """A study's file. docs/studies.md explains the keys."""

    settings: str = ""
    parent: str = ""
    set: list[str] = Field(default_factory=list)
    base: list[str] | None = None
    minutes: PositiveFloat | None = None
    arms: dict[ArmName, list[str]] = Field(min_length=2)
    seeds: list[NonNegativeInt] = Field(min_length=2)
    games: PositiveInt = 40
    simulations: PositiveInt = 32
    resign: Share = 0
    judge: str = ""
    opponents: Literal["all", "first arm"] = "all"
    checkpoints: PositiveInt = 1

    @classmethod
    def load(cls, path: Path) -> Self:
        """The settings file, the models and the code that it names are looked for beside it."""
        try:
            study = cls.model_validate(read_toml(path))
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"]))
            raise FupanError(f"{path}: {key}: {problem['msg']}") from error
        if len(set(study.seeds)) < len(study.seeds):
            raise FupanError(f"{path} lists a seed twice")
        if bool(study.settings) == bool(study.parent):
            raise FupanError(f"{path} needs either settings, to train from scratch, or a parent to fine-tune")
        if study.parent and study.base is not None:
            raise FupanError(f"{path} has both a parent and a base, and its arms can fine-tune only one")
        located = {
            "settings": study.settings and _settings_beside(path, study.settings),
            "parent": study.parent and _model_beside(path, study.parent),
            "judge": study.judge and _model_beside(path, study.judge),
            "set": _beside(path, study.set),
            "base": study.base and _beside(path, study.base),
            "arms": {arm: _beside(path, changes) for arm, changes in study.arms.items()},
        }
        return study.model_copy(update=located)

    def base_run(self, out: Path) -> PlannedRun | None:
        if self.base is None:
            return None
        return PlannedRun(out / "base", self.settings, [*self.set, *self.base])

    def runs(self, out: Path) -> list[PlannedRun]:
        """The arms' runs: by seed, then by arm."""
        base = self.base_run(out)
        runs = [
            PlannedRun(
                folder=out / f"{arm}-{seed}",
                source=self.parent or self.settings,
                changes=[*self.set, *changes, f"seed={seed}"],
                base=base.folder if base else None,
                is_tuning=bool(self.parent),
                minutes=self.minutes,
            )
            for seed in self.seeds
            for arm, changes in self.arms.items()
        ]
        _check_comparable(runs, base)
        return runs

    def player(self, model: Path | str) -> str:
        """The model as `fupan match` names it."""
        return f"{model},sims={self.simulations}" + (f",resign={self.resign}" if self.resign else "")


def _settings_beside(file: Path, name: str) -> str:
    is_known = name in preset_names() or (is_game(name) and not names_a_file(name))
    return name if is_known else str(file.parent / name)


def _model_beside(file: Path, name: str) -> str:
    return name if named_model(name) else str(file.parent / name)


def _beside(file: Path, changes: list[str]) -> list[str]:
    """The same changes, with any file of code as the study's `file` sees it."""
    located = []
    for change in changes:
        values = split_overrides([change])
        for key, value in with_files_beside(file, values).items():
            located.append(
                change if value == values[key] else f"{key}={json.dumps(value, ensure_ascii=False)}"
            )
    return located


def _check_comparable(runs: list[PlannedRun], base: PlannedRun | None) -> None:
    settings = [run.settings for run in runs]
    game = settings[0].game
    if game.is_task:
        raise FupanError("a study rates its runs by matches, so it needs a board game")
    if any(each.game != game for each in settings):
        raise FupanError("the arms of a study must have the same game")
    if runs[0].minutes is None and len({each.iterations * each.selfplay.states for each in settings}) > 1:
        raise FupanError("the arms of a study must have the same number of states, unless it sets minutes")
    if base and base.settings.game != game:
        raise FupanError("a study's base must have the same game as its arms")
