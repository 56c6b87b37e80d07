"""What self-play records, on a board and in a task alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, ClassVar, Generic, NamedTuple, Protocol, Self, TypeVar, runtime_checkable

import numpy as np

from fupan.engine.system.arrays import Array

STEP = np.dtype(
    [
        ("move", np.int16),
        ("mover", np.int8),  # the colour that made it; a task's one player counts as Black
        ("full", np.bool_),  # whether the search was a full one, and so gives a training sample
        ("deep", np.bool_),  # whether it had the simulations of a restart's first move
        ("value", np.float32),  # V_selected, for the mover
        ("rank", np.float32),  # the two regret heads, at the root
        ("estimate", np.float32),
        ("worth", np.float32),  # the root value, under the name that run folders have for it
        ("raw_value", np.float32),  # the network's own, at the root
        ("surprise", np.float32),  # the KL divergence of the search's policy from the network's
        ("reward", np.float32),
        # With cross-entropy exploration:
        ("gap", np.float32),  # between the search's policy and the network's
        ("chance", np.float32),  # that the move had
    ]
)


@runtime_checkable
class StartState(Protocol):
    """A state that play can begin from: an Opening on a board, or a Bookmark in a task."""

    @property
    def ply(self) -> int:
        """How many moves came before it."""

    @property
    def size(self) -> int:
        """Its `game.size`. Games in progress, buffers and batches are kept apart by that."""

    def key(self) -> str:
        """Equal for equal states."""

    def to_json(self) -> Any: ...

    @classmethod
    def from_json(cls, stored: Any) -> Self: ...


Start = TypeVar("Start", bound=StartState)


class RestartCandidate(NamedTuple):
    """The state that a trajectory offers to search control."""

    state: StartState
    estimate: float
    """The regret head's."""
    step: int | None
    """The one that was taken from that state, if play went through it."""


@dataclass
class Trajectory(ABC, Generic[Start]):
    """Moves from one state on, with what the search thought at each."""

    start_type: ClassVar[type[StartState]]

    opening: Start
    restarted: bool
    """Whether search control chose where its game or episode began."""
    steps: Array
    """[moves after the opening] of STEP."""
    policies: Array
    """[moves after the opening, moves], float16: the search's targets."""
    score: float | None = None
    """At the end of a game, Black's lead; at the end of a task's episode, all that was earned."""

    def add(self, step: Array, policy: Array) -> None:
        """Append one row to `steps` and one to `policies`."""
        # Joining bytes is far faster than concatenating records.
        self.steps = np.frombuffer(bytearray(self.steps.tobytes() + step.tobytes()), STEP)
        self.policies = np.concatenate([self.policies, policy])

    @property
    def begins_at_a_restart(self) -> bool:
        """Whether its own opening is the state that search control chose."""
        return self.restarted

    @abstractmethod
    def regrets(self) -> Array:
        """[steps]: the true regret of the state before each."""

    @abstractmethod
    def best_candidate(self) -> RestartCandidate:
        """The state that search control scored highest."""

    @staticmethod
    @abstractmethod
    def score_metrics(scores: Array) -> dict[str, float]:
        """What the final scores of an iteration's games say."""

    @abstractmethod
    def details(self) -> Any:
        """What `restored` needs beyond the fields that all trajectories have, as JSON."""

    def stored_targets(self) -> Array:
        """Its policies as one row of float16, which `restored` finds in `StoredTrajectory.policies`."""
        return self.policies.ravel()

    def stored_frames(self) -> list[Array]:
        """The observations that its moves are not enough to rebuild."""
        return []

    @classmethod
    @abstractmethod
    def restored(cls, stored: "StoredTrajectory") -> Self: ...


class StoredTrajectory(NamedTuple):
    """One as a file gives it. It takes its own from the front of the last two, which the file's all share."""

    opening: Any
    restarted: bool
    steps: Array
    score: float | None
    details: Any
    policies: "Supply"
    frames: "Supply"


class Supply:
    """An array that is handed out piece by piece."""

    def __init__(self, rows: Array) -> None:
        self._rows = rows

    def take(self, count: int) -> Array:
        taken = self._rows[:count]
        self._rows = self._rows[count:]
        return taken
