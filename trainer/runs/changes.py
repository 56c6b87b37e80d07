"""The settings that may change while a run goes on, and the record of such a change."""

from typing import NamedTuple

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.loading import build_settings
from fupan.trainer.config.plugins import is_option
from fupan.trainer.config.request import Values, flatten
from fupan.trainer.config.settings import ADJUSTABLE, Settings

CHANGEABLE = (
    "game.size",
    "game.komi",
    "search.",
    "progression.",
    "selfplay.states",
    "selfplay.parallel_games",
    "variety.",
    "control.",
    "replay.",
    "loss.",
    "optimizer.",
    "distill.pupil_games",
    "distill.label_rate",
    "distill.decided_label_rate",
    "distill.mistake_rate",
)
"""The beginnings of their keys."""
BOUND_TO_THE_CHECKPOINT = ("optimizer.name",)


class Change(NamedTuple):
    """New values, which hold from an iteration on. An option that has been dropped is None."""

    iteration: int
    values: Values

    def applied_to(self, settings: Settings) -> Settings:
        values = flatten(settings.model_dump()) | self.values
        present = {key: value for key, value in values.items() if value is not None or not is_option(key)}
        return build_settings(present, "the run's changes")

    def __str__(self) -> str:
        listed = ", ".join(f"{key} = {value}" for key, value in self.values.items() if value is not None)
        return f"from iteration {self.iteration}: {listed}"


def is_changeable(key: str) -> bool:
    return key.startswith(CHANGEABLE) and key not in BOUND_TO_THE_CHECKPOINT


def differences(before: Settings, after: Settings) -> Values:
    """The values of `after` that make a Change. Those that suit a run to its machine make none."""
    old = flatten(before.model_dump())
    new = flatten(after.model_dump())
    return {key: new.get(key) for key in old | new if key not in ADJUSTABLE and old.get(key) != new.get(key)}


def check_fits_the_network(before: Settings, after: Settings) -> None:
    if bool(before.loss.consistency) != bool(after.loss.consistency):
        raise FupanError(
            "setting loss.consistency: it has layers of its own, so a run cannot take it up or drop it"
        )
    if after.network.is_own and after.game.size != before.game.size:
        raise FupanError("setting game.size: a network of your own plays one size of board")
