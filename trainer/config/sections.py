"""The keys of a settings file, section by section. docs/settings.md explains each."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, Literal, Self

from pydantic import (
    Field,
    NonNegativeFloat,
    NonNegativeInt,
    PositiveFloat,
    PositiveInt,
    PrivateAttr,
    field_validator,
    model_validator,
)

from fupan.engine.encoders import USUAL_ENCODER
from fupan.engine.games.outside import code_of, load_code
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import check_backend
from fupan.engine.system.devices import check_device
from fupan.engine.system.errors import FupanError
from fupan.engine.system.sections import Section, Share
from fupan.engine.tasks import is_task
from fupan.trainer.config.plugins import METHOD, NETWORK, Code, find_method
from fupan.trainer.control import ControlSettings, SearchControl


@contextmanager
def blaming(key: str) -> Iterator[None]:
    """Name the setting `key` in any FupanError that is raised meanwhile."""
    try:
        yield
    except FupanError as error:
        raise FupanError(f"setting {key}: {error}") from error


class GameSettings(Section):
    """What is played: a board game with its options, or a single-player task."""

    name: str
    size: int = 0
    komi: float | None = None
    swap: bool = False
    rule_set: str = "default"

    def __getstate__(self) -> dict[Any, Any]:
        """A user's game goes with its settings to the processes that play it."""
        return super().__getstate__() | {"code": code_of(self.name)}

    def __setstate__(self, state: dict[Any, Any]) -> None:
        if state["code"]:
            load_code(state["code"])
        super().__setstate__(state)

    @property
    def is_task(self) -> bool:
        return is_task(self.name)

    @property
    def rules(self) -> Rules:
        return Rules.of(self.name, self.size, self.komi, self.swap, self.rule_set)

    @model_validator(mode="after")
    def _check_rules(self) -> Self:
        if self.is_task:
            return self
        if "size" not in self.model_fields_set:
            raise FupanError("setting game.size is missing")
        stated: dict[str, Any] = {}
        for key in (
            "name",
            "size",
            "komi",
            "swap",
            "rule_set",
        ):  # One by one, so that an error names its key.
            stated[key] = getattr(self, key)
            with blaming(f"game.{key}"):
                Rules.of(**stated)
        return self


class TaskSettings(Section):
    """How a single-player task's observations and rewards are treated."""

    frames: int = Field(default=1, ge=1, le=64)
    discount: float = Field(default=0.997, gt=0, le=1)
    td_steps: int = Field(default=5, ge=1, le=1000)
    stretch: PositiveInt = 200
    support: int = Field(default=20, ge=1, le=1000)
    least_span: PositiveFloat = 0.01
    clip_rewards: bool = False
    lives_end_returns: bool = False


class NetworkSettings(Section):
    """The network's kind and size."""

    kind: Literal["alphazero", "muzero", "katago", "linear"] | str = "alphazero"
    options: dict[str, Any] = Field(default={})
    """For a user's own kind."""
    blocks: int = Field(default=3, ge=1, le=100)
    channels: int = Field(default=32, ge=4, le=1024)
    encoder: str = USUAL_ENCODER
    knowledge: bool = False
    pooling: bool = False
    batch_norm: bool = True
    head_activation: Literal["relu", "mish"] = "relu"
    dynamics_blocks: int = Field(default=1, ge=1, le=100)
    value_prefix: NonNegativeInt = 0

    @property
    def is_own(self) -> bool:
        return self.kind not in NETWORK.built_in


class SelfPlaySearchSettings(Section):
    """The search that chooses self-play's moves and gives the policy targets."""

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


class ProgressionSettings(Section):
    """A schedule of simulations that rises over the run (MiniZero's progressive simulation)."""

    iterations: int = Field(default=0, ge=0, le=1_000_000)
    least: PositiveInt = 2
    most: int = Field(default=200, ge=1, le=100_000)


class SelfPlaySettings(Section):
    """How much an iteration plays, and on what hardware."""

    workers: int = Field(default=0, ge=0, le=4096)
    states: PositiveInt = 4096
    parallel_games: int = Field(default=32, ge=1, le=65536)
    backend: str = "auto"
    cache: bool = True
    overlap: bool = False
    gpu_share: Share = 0.0
    exploration: float = Field(default=0.0, ge=0, lt=1)

    @field_validator("backend")
    @classmethod
    def _check_backend(cls, name: str) -> str:
        with blaming("selfplay.backend"):
            return check_backend(name)


class VarietySettings(Section):
    """Random first moves, other komi, handicaps, other rules and other sizes of board."""

    random_moves: NonNegativeInt = 0
    komi_spread: NonNegativeFloat = 0.0
    handicap_rate: Share = 0.0
    rule_sets: list[str] = Field(default=[])
    other_rules_rate: Share = 0.3
    first_sizes: list[int] = Field(default=[])
    first_iterations: PositiveInt = 5
    other_sizes: list[int] = Field(default=[])
    other_every: int = Field(default=5, ge=2)


class ReplaySettings(Section):
    """Which games are kept, how their states are drawn, and what their targets are."""

    window: PositiveInt = 20
    growth: float = Field(default=1.0, gt=0, le=1)
    td_lambda: Share = 1.0
    unroll: int = Field(default=5, ge=1, le=50)
    reanalyse: Share = 0.0
    path_span: int = Field(default=5, ge=1, le=50)
    path_decay: Share = 0.1
    priority: Literal["none", "policy", "value"] = "none"
    priority_exponent: Share = 0.5
    priority_correction: Share = 0.5
    episode_weighting: bool = False
    correct_exploration: bool = True


class LossSettings(Section):
    """The weight of each loss."""

    policy: NonNegativeFloat = 1.0
    soft_policy: NonNegativeFloat = 0.0
    value: NonNegativeFloat = 1.0
    ranking: NonNegativeFloat = 1.0
    regret: NonNegativeFloat = 1.0
    ownership: NonNegativeFloat = 0.0
    score: NonNegativeFloat = 0.0
    reply: NonNegativeFloat = 0.0
    reward: NonNegativeFloat = 1.0
    consistency: NonNegativeFloat = 0.0
    path: NonNegativeFloat = 0.0
    exploration: NonNegativeFloat = 1.0
    ranking_group: NonNegativeInt = 0


class OptimizerSettings(Section):
    """The optimiser, its learning rate and its steps in an iteration."""

    name: Literal["sgd", "adamw", "muon"] = "sgd"
    learning_rate: PositiveFloat = 0.02
    momentum: float = Field(default=0.9, ge=0, lt=1)
    weight_decay: NonNegativeFloat = 1e-4
    batch_size: int = Field(default=256, ge=2)
    steps: PositiveInt = 32
    half_life: NonNegativeInt = 0
    averaging: float = Field(default=0.0, ge=0, lt=1)
    freeze_norms: bool = False
    precision: Literal["auto", "fp32", "bf16"] = "auto"


class FinetuneSettings(Section):
    """A fine-tuning's first stages, and what ties it to the model that it began from."""

    source: str = ""
    head_iterations: NonNegativeInt = 0
    head_steps: PositiveInt = 200
    head_learning_rate: PositiveFloat = 0.003
    fill_iterations: NonNegativeInt = 0
    pull: NonNegativeFloat = 0.0
    rehearsal_sizes: list[int] = Field(default=[])
    check_share: NonNegativeFloat = 0.05

    @property
    def preparing_iterations(self) -> int:
        """Those before the `train` stage."""
        return self.head_iterations + self.fill_iterations


class DistillSettings(Section):
    """Whose outputs a distillation learns, who plays its games, and which positions the teacher labels."""

    teacher: str = ""
    source: str = ""
    pupil: str = ""
    pupil_games: Share = 0.5
    label_rate: float = Field(default=0.5, gt=0, le=1)
    decided_label_rate: Share = 0.15
    mistake_rate: Share = 0.02


class Sections(Section):
    """Every key of a run. Each is valid by itself; `Settings` also checks them against each other."""

    game: GameSettings
    seed: int = Field(default=0, ge=0, lt=1 << 63)
    iterations: PositiveInt = 300
    device: str = "auto"
    rating_share: NonNegativeFloat = 0.03
    task: TaskSettings = TaskSettings()
    network: NetworkSettings = NetworkSettings()
    search: SelfPlaySearchSettings = SelfPlaySearchSettings()
    progression: ProgressionSettings = ProgressionSettings()
    selfplay: SelfPlaySettings = SelfPlaySettings()
    variety: VarietySettings = VarietySettings()
    control: ControlSettings = ControlSettings()
    replay: ReplaySettings = ReplaySettings()
    loss: LossSettings = LossSettings()
    optimizer: OptimizerSettings = OptimizerSettings()
    finetune: FinetuneSettings = FinetuneSettings()
    distill: DistillSettings = DistillSettings()

    _code: Code = PrivateAttr(default={})

    @field_validator("device")
    @classmethod
    def _check_device(cls, name: str) -> str:
        with blaming("device"):
            return check_device(name)

    @property
    def method(self) -> type[SearchControl]:
        """The class that `control.method` names."""
        return find_method(self.control.method, self._code)

    @property
    def has_own_method(self) -> bool:
        return self.control.method not in METHOD.built_in

    @property
    def own_code(self) -> Code:
        """The files that the user named when they asked for these settings."""
        game = code_of(self.game.name)
        return {**self._code, self.game.name: game} if game else self._code
