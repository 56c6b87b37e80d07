"""Everything that defines a run, and what follows from it."""

from dataclasses import fields, replace
from typing import Literal, Self

import numpy as np
from pydantic import PrivateAttr, model_validator

from fupan.engine.encoders import Encoder, find_encoder
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.rules import Rules
from fupan.engine.search import SearchSettings
from fupan.engine.system.errors import FupanError
from fupan.engine.tasks import Task
from fupan.trainer.config.conflicts import conflicts
from fupan.trainer.config.request import Request
from fupan.trainer.config.sections import Sections, blaming
from fupan.trainer.control import CheckedControl, SearchControl

Stage = Literal["heads", "fill", "train"]

ADJUSTABLE = (
    "iterations",
    "device",
    "rating_share",
    "selfplay.workers",
    "selfplay.backend",
    "selfplay.cache",
    "selfplay.overlap",
    "selfplay.gpu_share",
    "optimizer.precision",
    "finetune.check_share",
)
"""What suits a run to its machine. Each resume may have its own, and none is recorded."""


class Settings(Sections):
    """The settings of a run, which make sense together."""

    _request: Request | None = PrivateAttr(default=None)
    """What they were loaded from. It tells the user's choices from defaults when a run is resumed."""

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        for key, reason in conflicts(self):
            raise FupanError(f"setting {key}: {reason}")
        for key in ("first_sizes", "other_sizes"):
            with blaming(f"variety.{key}"):
                for size in getattr(self.variety, key):
                    Rules.of(self.game.name, size)
        with blaming("finetune.rehearsal_sizes"):
            for size in self.finetune.rehearsal_sizes:
                Rules.of(self.game.name, size)
        with blaming("variety.rule_sets"):
            for name in self.variety.rule_sets:
                RuleSet.parse(name)
        if not self.game.is_task:
            with blaming("network.encoder"):
                find_encoder(self.game.name, self.network.encoder)
        return self

    def __eq__(self, other: object) -> bool:
        """Equal values are equal settings, wherever they were loaded from."""
        return isinstance(other, Settings) and self.model_dump() == other.model_dump()

    def new_control(self, rng: np.random.Generator) -> SearchControl:
        """For one worker and one size of board."""
        if self.has_own_method:
            return CheckedControl(self.method, self.control, rng)
        return self.method(self.control, rng)

    def stage_at(self, iteration: int) -> Stage:
        """Counted from 1. Only fine-tuning has the first two stages (RGSC, section 4.3)."""
        if iteration <= self.finetune.head_iterations:
            return "heads"
        if iteration <= self.finetune.preparing_iterations:
            return "fill"
        return "train"

    @property
    def heads(self) -> list[str]:
        """The outputs that this run trains and exports."""
        heads = ["policy", "value"]
        if self.loss.score:
            heads.append("score")
        if self.loss.ownership:
            heads.append("ownership")
        heads += self.method.heads
        if self.selfplay.exploration:
            heads.append("explore")
        if self.network.kind == "muzero":
            heads.append("hidden")
        return heads

    @property
    def encoder(self) -> Encoder:
        """What makes the network's input, in a board game."""
        return find_encoder(self.game.name, self.network.encoder)

    @property
    def task_played(self) -> Task:
        return Task(self.game.name, self.task.frames)

    @property
    def engine_search(self) -> SearchSettings:
        """The `search` section as the engine takes it."""
        shared = {field.name for field in fields(SearchSettings)}
        search = SearchSettings(**self.search.model_dump(include=shared))
        if self.game.is_task:
            return replace(search, discount=self.task.discount, least_span=self.task.least_span)
        return search
