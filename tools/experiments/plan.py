"""What a study trains: its file, and the settings of each run."""

import json
from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, NonNegativeInt, PositiveInt, StringConstraints, ValidationError

from fupan.engine.games import is_game
from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.system.errors import FupanError
from fupan.engine.system.plugins import names_a_file
from fupan.engine.system.sections import Section
from fupan.trainer.config.loading import (
    load_settings,
    parse_overrides,
    preset_names,
    read_request,
    read_toml,
    split_overrides,
)
from fupan.trainer.config.plugins import with_files_beside
from fupan.trainer.config.settings import Settings
from fupan.trainer.runs.requests import check_unchanged

ArmName = Annotated[str, StringConstraints(pattern=r"^\w[\w+-]*$")]
"""It becomes part of a folder's name."""


class PlannedRun(NamedTuple):
    """One run of a study. It has one worker, which makes it the same on any number of cores."""

    folder: Path
    source: str
    """A preset, a game or a settings file."""
    changes: list[str]
    base: Path | None = None
    """The run that it fine-tunes, if it does."""

    @property
    def overrides(self) -> list[str]:
        return ["rating_share=0", *self.changes, "selfplay.workers=1"]

    @property
    def settings(self) -> Settings:
        """As from scratch. A fine-tuning has the same game and states, and inherits the rest."""
        return load_settings(self.source, self.overrides)

    def train(self, feeder: FeederAddress | None = None) -> None:
        """Start or resume it."""
        from fupan.trainer import finetune, train  # Only the workers need torch.

        settings = self.settings
        if self.base:
            length = [f"iterations={settings.iterations}", f"selfplay.states={settings.selfplay.states}"]
            check_unchanged(self.folder, parse_overrides([*self.overrides, *length]))
            run = finetune(self.base, self.folder, [*self.overrides, *length], feeder=feeder)
        else:
            check_unchanged(self.folder, read_request(self.source, self.overrides).chosen)
            run = train(settings, self.folder, feeder=feeder)
        done = run.last_iteration()
        if done > settings.iterations:
            raise FupanError(f"{self.folder} has {done} iterations, which is more than the study asks for")


class Study(Section):
    """A study's file. docs/studies.md explains the keys."""

    settings: str
    set: list[str] = Field(default_factory=list)
    base: list[str] | None = None
    arms: dict[ArmName, list[str]] = Field(min_length=2)
    seeds: list[NonNegativeInt] = Field(min_length=2)
    games: PositiveInt = 40
    simulations: PositiveInt = 32
    opponents: Literal["all", "first arm"] = "all"
    checkpoints: PositiveInt = 1

    @classmethod
    def load(cls, path: Path) -> Self:
        """The settings file and the code that it names are looked for beside it."""
        try:
            study = cls.model_validate(read_toml(path))
        except ValidationError as error:
            problem = error.errors()[0]
            key = ".".join(map(str, problem["loc"]))
            raise FupanError(f"{path}: {key}: {problem['msg']}") from error
        if len(set(study.seeds)) < len(study.seeds):
            raise FupanError(f"{path} lists a seed twice")
        located = {
            "settings": study.settings
            if study.settings in preset_names()
            or (is_game(study.settings) and not names_a_file(study.settings))
            else str(path.parent / study.settings),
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
                source=self.settings,
                changes=[*self.set, *changes, f"seed={seed}"],
                base=base.folder if base else None,
            )
            for seed in self.seeds
            for arm, changes in self.arms.items()
        ]
        _check_comparable(runs, base)
        return runs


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
    if len({(each.game, each.iterations * each.selfplay.states) for each in settings}) > 1:
        raise FupanError("the arms of a study must have the same game and the same number of states")
    if base and base.settings.game != game:
        raise FupanError("a study's base must have the same game as its arms")
