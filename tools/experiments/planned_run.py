"""One run of a study: its settings, and how long it trains."""

from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from fupan.engine.inference.feeding import FeederAddress
from fupan.engine.system.errors import FupanError
from fupan.trainer.config.loading import load_settings, parse_overrides, read_request
from fupan.trainer.config.settings import Settings
from fupan.trainer.runs.requests import check_unchanged
from fupan.trainer.runs.run import Metrics, Run


class _TimeIsUpError(Exception):
    """It ends a run between two iterations, so that a resumed study finds the same last model."""


class PlannedRun(NamedTuple):
    """It has one worker, which makes it the same on any number of cores."""

    folder: Path
    source: str
    """A preset, a game or a settings file; or with `is_tuning`, the model that it fine-tunes."""
    changes: list[str]
    base: Path | None = None
    """The study's own run that it fine-tunes, if it does."""
    is_tuning: bool = False
    minutes: float | None = None

    @property
    def overrides(self) -> list[str]:
        unwatched = ["rating_share=0", "finetune.check_share=0"] if self.is_tuning else ["rating_share=0"]
        return [*unwatched, *self.changes, "selfplay.workers=1"]

    @property
    def settings(self) -> Settings:
        """With a `base`, those from scratch. The run has the same game and states, and inherits the rest."""
        if self.is_tuning:
            from fupan.trainer.finetuning import prepare_finetuning  # Other studies are read without torch.

            return prepare_finetuning(self.source, self.overrides).settings
        return load_settings(self.source, self.overrides)

    def train(self, feeder: FeederAddress | None = None) -> None:
        """Start or resume it."""
        settings = self.settings
        if self.minutes is None:
            run = self._train(settings, feeder, lambda metrics: None)
            if (done := run.last_iteration()) > settings.iterations:
                raise FupanError(
                    f"{self.folder} has {done} iterations, which is more than the study asks for"
                )
        else:
            self._train_for(60 * self.minutes, settings, feeder)

    def _train_for(self, seconds: float, settings: Settings, feeder: FeederAddress | None) -> None:
        def stop_in_time(metrics: Metrics) -> None:
            if metrics["total_seconds"] >= seconds:
                raise _TimeIsUpError

        earlier = Run(self.folder).metrics() if (self.folder / "run.json").exists() else []
        if any(metrics["total_seconds"] >= seconds for metrics in earlier[:-1]):
            raise FupanError(f"{self.folder} has trained for longer than the study asks for")
        if earlier and earlier[-1]["total_seconds"] >= seconds:
            check_unchanged(self.folder, parse_overrides(self.overrides))
            return
        with suppress(_TimeIsUpError):
            self._train(settings, feeder, stop_in_time)
            raise FupanError(
                f"{self.folder} came to the end of its {settings.iterations} iterations before its time was "
                "up; set more of them, and the study goes on"
            )

    def _train(
        self, settings: Settings, feeder: FeederAddress | None, on_iteration: Callable[[Metrics], None]
    ) -> Run:
        from fupan.trainer import finetune, train  # Only the workers need torch.

        if not (self.base or self.is_tuning):
            check_unchanged(self.folder, read_request(self.source, self.overrides).chosen)
            return train(settings, self.folder, on_iteration=on_iteration, feeder=feeder)
        length = [f"iterations={settings.iterations}", f"selfplay.states={settings.selfplay.states}"]
        overrides = [*self.overrides, *length]
        check_unchanged(self.folder, parse_overrides(overrides))
        parent = self.base or self.source
        return finetune(parent, self.folder, overrides, on_iteration=on_iteration, feeder=feeder)
