"""Everything that defines a run. docs/settings.md explains each key."""

from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, ConfigDict, Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, PositiveInt, model_validator

from fupan.engine.errors import FupanError
from fupan.engine.rules import Rules
from fupan.engine.search import SearchSettings

Share = Annotated[float, Field(ge=0, le=1)]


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
            try:
                Rules.of(**stated)
            except FupanError as error:
                raise FupanError(f"setting game.{key}: {error}") from error
        return self


class NetworkSettings(Section):
    blocks: int = Field(default=3, ge=1, le=100)
    channels: int = Field(default=32, ge=4, le=1024)


class SelfPlaySearchSettings(Section):
    algorithm: Literal["gumbel", "puct"] = "gumbel"
    simulations: int = Field(default=32, ge=1, le=100_000)
    candidates: PositiveInt = 16
    value_scale: PositiveFloat = 1.0
    temperature: NonNegativeFloat = 1.0
    dirichlet_weight: Share = 0.0

    def for_engine(self) -> SearchSettings:
        return SearchSettings(**self.model_dump(exclude={"simulations"}), solver=False)


class SelfPlaySettings(Section):
    workers: int = Field(default=0, ge=0, le=4096)
    states: PositiveInt = 4096
    parallel_games: int = Field(default=32, ge=1, le=65536)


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


class LossSettings(Section):
    policy: NonNegativeFloat = 1.0
    value: NonNegativeFloat = 1.0
    ranking: NonNegativeFloat = 1.0
    regret: NonNegativeFloat = 1.0
    ranking_group: NonNegativeInt = 0


class OptimizerSettings(Section):
    name: Literal["sgd", "adamw"] = "sgd"
    learning_rate: PositiveFloat = 0.02
    momentum: float = Field(default=0.9, ge=0, lt=1)
    weight_decay: NonNegativeFloat = 1e-4
    batch_size: int = Field(default=256, ge=2)
    steps: PositiveInt = 32


class Settings(Section):
    game: GameSettings
    seed: int = Field(default=0, ge=0, lt=1 << 63)
    iterations: PositiveInt = 300
    network: NetworkSettings = NetworkSettings()
    search: SelfPlaySearchSettings = SelfPlaySearchSettings()
    selfplay: SelfPlaySettings = SelfPlaySettings()
    control: ControlSettings = ControlSettings()
    replay: ReplaySettings = ReplaySettings()
    loss: LossSettings = LossSettings()
    optimizer: OptimizerSettings = OptimizerSettings()


ADJUSTABLE = ("iterations", "selfplay.workers")
"""What may differ when a run is resumed."""
