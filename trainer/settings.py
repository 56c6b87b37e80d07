"""Everything that defines a run. docs/settings.md explains each key."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import fields
from typing import Annotated, Any, Literal, Self

from pydantic import (
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    field_validator,
    model_validator,
)

from fupan.engine.errors import FupanError
from fupan.engine.inference.evaluator import check_backend
from fupan.engine.rules import Rules
from fupan.engine.search import SearchSettings

Stage = Literal["heads", "fill", "train"]
Share = Annotated[float, Field(ge=0, le=1)]


@contextmanager
def _blaming(key: str) -> Iterator[None]:
    try:
        yield
    except FupanError as error:
        raise FupanError(f"setting {key}: {error}") from error


class Section(BaseModel):
    model_config = ConfigDict(frozen=True, extra="forbid", strict=True, allow_inf_nan=False)


class GameSettings(Section):
    name: str
    size: int
    komi: float | None = None
    swap: bool = False

    @property
    def rules(self) -> Rules:
        return Rules.of(self.name, self.size, self.komi, self.swap)

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        stated: dict[str, Any] = {}
        for key in ("name", "size", "komi", "swap"):  # One at a time, so that the error names its key.
            stated[key] = getattr(self, key)
            with _blaming(f"game.{key}"):
                Rules.of(**stated)
        return self


class NetworkSettings(Section):
    blocks: int = Field(default=3, ge=1, le=100)
    channels: int = Field(default=32, ge=4, le=1024)
    knowledge: bool = False
    pooling: bool = False
    batch_norm: bool = True


class SelfPlaySearchSettings(Section):
    algorithm: Literal["gumbel", "puct"] = "gumbel"
    simulations: int = Field(default=32, ge=1, le=100_000)
    candidates: PositiveInt = 16
    value_scale: PositiveFloat = 1.0
    temperature: NonNegativeFloat = 1.0
    dirichlet_weight: Share = 0.0
    score_weight: Share = 0.0
    solver: bool = False
    full_rate: float = Field(default=1.0, gt=0, le=1)
    decided_full_rate: Share = 1.0
    fast_simulations: int = Field(default=2, ge=1, le=100_000)

    def for_engine(self) -> SearchSettings:
        return SearchSettings(**self.model_dump(include={item.name for item in fields(SearchSettings)}))


class SelfPlaySettings(Section):
    workers: int = Field(default=0, ge=0, le=4096)
    states: PositiveInt = 4096
    parallel_games: int = Field(default=32, ge=1, le=65536)
    backend: str = "auto"
    cache: bool = True
    overlap: bool = False

    @field_validator("backend")
    @classmethod
    def _check_backend(cls, name: str) -> str:
        with _blaming("selfplay.backend"):
            return check_backend(name)


class VarietySettings(Section):
    random_moves: NonNegativeInt = 0
    komi_spread: NonNegativeFloat = 0.0
    first_sizes: list[int] = []
    first_iterations: PositiveInt = 5
    other_sizes: list[int] = []
    other_every: int = Field(default=5, ge=2)


class ControlSettings(Section):
    method: Literal["rgsc", "none", "gevc", "gesc"] = "rgsc"
    restart_rate: Share = 0.5
    buffer_size: PositiveInt = 100
    temperature: PositiveFloat = 0.1
    ema: Share = 0.5
    rank_by: Literal["ranking", "value"] = "ranking"
    restarts_add_candidates: bool = False
    archive_size: PositiveInt = 10_000


class ReplaySettings(Section):
    window: PositiveInt = 20
    growth: float = Field(default=1.0, gt=0, le=1)
    td_lambda: Share = 1.0


class LossSettings(Section):
    policy: NonNegativeFloat = 1.0
    value: NonNegativeFloat = 1.0
    ranking: NonNegativeFloat = 1.0
    regret: NonNegativeFloat = 1.0
    ownership: NonNegativeFloat = 0.0
    score: NonNegativeFloat = 0.0
    reply: NonNegativeFloat = 0.0
    ranking_group: NonNegativeInt = 0


class OptimizerSettings(Section):
    name: Literal["sgd", "adamw", "muon"] = "sgd"
    learning_rate: PositiveFloat = 0.02
    momentum: float = Field(default=0.9, ge=0, lt=1)
    weight_decay: NonNegativeFloat = 1e-4
    batch_size: int = Field(default=256, ge=2)
    steps: PositiveInt = 32
    half_life: NonNegativeInt = 0
    averaging: float = Field(default=0.0, ge=0, lt=1)
    precision: Literal["auto", "fp32", "bf16"] = "auto"


class FinetuneSettings(Section):
    source: str = ""
    head_iterations: NonNegativeInt = 0
    head_steps: PositiveInt = 200
    head_learning_rate: PositiveFloat = 0.003
    fill_iterations: NonNegativeInt = 0


class Settings(Section):
    game: GameSettings
    seed: int = Field(default=0, ge=0, lt=1 << 63)
    iterations: PositiveInt = 300
    network: NetworkSettings = NetworkSettings()
    search: SelfPlaySearchSettings = SelfPlaySearchSettings()
    selfplay: SelfPlaySettings = SelfPlaySettings()
    variety: VarietySettings = VarietySettings()
    control: ControlSettings = ControlSettings()
    replay: ReplaySettings = ReplaySettings()
    loss: LossSettings = LossSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    finetune: FinetuneSettings = FinetuneSettings()

    @model_validator(mode="after")
    def _check_combinations(self) -> Self:
        for key in ("first_sizes", "other_sizes"):
            with _blaming(f"variety.{key}"):
                for size in getattr(self.variety, key):
                    Rules.of(self.game.name, size)
        if self.game.size in self.variety.other_sizes:
            raise FupanError(f"setting variety.other_sizes holds the game's own size, {self.game.size}")
        if self.variety.komi_spread and self.game.rules.game.default_komi is None:
            raise FupanError(f"setting variety.komi_spread: {self.game.name} has no komi")
        if self.finetune.head_iterations and self.control.method != "rgsc":
            raise FupanError("setting finetune.head_iterations: only control.method = rgsc has regret heads")
        return self

    def stage_at(self, iteration: int) -> Stage:
        """Counted from 1. Only fine-tuning has the first two stages (RGSC, section 4.3)."""
        beyond_heads = iteration - self.finetune.head_iterations
        return (
            "heads"
            if beyond_heads <= 0
            else "fill"
            if beyond_heads <= self.finetune.fill_iterations
            else "train"
        )

    @property
    def heads(self) -> list[str]:
        """The outputs that this run trains and exports."""
        auxiliary = [head for head in ("score", "ownership") if getattr(self.loss, head)]
        return ["policy", "value", *auxiliary, *(["rank", "regret"] if self.control.method == "rgsc" else [])]


ADJUSTABLE = (
    "iterations",
    "selfplay.workers",
    "selfplay.backend",
    "selfplay.cache",
    "selfplay.overlap",
    "optimizer.precision",
)
"""What may differ when a run is resumed."""
