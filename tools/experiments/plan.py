"""What a study trains: its file, and the settings of each run."""

from pathlib import Path
from typing import Annotated, Literal, NamedTuple, Self

from pydantic import Field, NonNegativeInt, PositiveInt, StringConstraints, ValidationError

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.loading import load_settings, preset_names, read_toml
from fupan.trainer.config.settings import Section, Settings

Name = Annotated[str, StringConstraints(pattern=r"^\w[\w+-]*$")]


class Job(NamedTuple):
    """One run. It has one worker, which makes it the same on any number of cores."""

    folder: Path
    source: str
    changes: list[str]
    base: Path | None = None
    """The run that it fine-tunes, if it does."""

    @property
    def overrides(self) -> list[str]:
        return [*self.changes, "selfplay.workers=1"]

    @property
    def settings(self) -> Settings:
        """As from scratch. A fine-tuning has the same game and states, and inherits the rest."""
        return load_settings(self.source, self.overrides)

    def train(self) -> None:
        from fupan.trainer import finetune, train

        settings = self.settings
        if self.base:
            length = [f"iterations={settings.iterations}", f"selfplay.states={settings.selfplay.states}"]
            run = finetune(self.base, self.folder, [*self.overrides, *length])
        else:
            run = train(settings, self.folder)
        if (done := run.last_iteration()) > settings.iterations:
            raise FupanError(f"{self.folder} has {done} iterations, which is more than the study asks for")


class Study(Section):
    """docs/studies.md explains the keys."""

    settings: str
    set: list[str] = Field(default_factory=list)
    base: list[str] | None = None
    arms: dict[Name, list[str]] = Field(min_length=2)
    seeds: list[NonNegativeInt] = Field(min_length=2)
    games: PositiveInt = 40
    simulations: PositiveInt = 32
    opponents: Literal["all", "first arm"] = "all"
    checkpoints: PositiveInt = 1

    @classmethod
    def load(cls, path: Path) -> Self:
        try:
            study = cls.model_validate(read_toml(path))
        except ValidationError as error:
            problem = error.errors()[0]
            raise FupanError(f"{path}: {'.'.join(map(str, problem['loc']))}: {problem['msg']}") from error
        if len({*study.seeds}) < len(study.seeds):
            raise FupanError(f"{path} lists a seed twice")
        if study.settings in preset_names():
            return study
        return study.model_copy(update={"settings": str(path.parent / study.settings)})

    def base_job(self, out: Path) -> Job | None:
        return None if self.base is None else Job(out / "base", self.settings, [*self.set, *self.base])

    def jobs(self, out: Path) -> list[Job]:
        """By seed, then by arm."""
        base = self.base_job(out)
        jobs = [
            Job(
                out / f"{arm}-{seed}",
                self.settings,
                [*self.set, *changes, f"seed={seed}"],
                base and base.folder,
            )
            for seed in self.seeds
            for arm, changes in self.arms.items()
        ]
        settings = [job.settings for job in jobs]
        if settings[0].game.is_task:
            raise FupanError("a study rates its runs by matches, so it needs a board game")
        if len({(each.game, each.iterations * each.selfplay.states) for each in settings}) > 1:
            raise FupanError("the arms of a study must have the same game and the same number of states")
        if base and base.settings.game != settings[0].game:
            raise FupanError("a study's base must have the same game as its arms")
        return jobs
