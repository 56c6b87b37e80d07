"""A self-play game, or a stretch of a task, with what the search thought at each move."""

import base64
import hashlib
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self, TypeAlias

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.trainer.data.targets import n_step_returns, regret, task_regret


class Opening(NamedTuple):
    """A position as its moves from the start, so that superko and game records come out right."""

    rules: Rules
    moves: tuple[int, ...] = ()

    @property
    def ply(self) -> int:
        return len(self.moves)

    def position(self) -> Position:
        return Position(self.rules, self.moves)

    def key(self) -> str:
        return self.position().key()

    def to_json(self) -> list[Any]:
        return [self.rules.name, self.rules.size, self.rules.komi, self.rules.swap, self.moves]


class Bookmark(NamedTuple):
    """A moment of a task's episode."""

    saved: bytes = b""
    """The environment's state, where there may be a return to it."""
    ply: int = 0
    earned: float = 0.0

    def key(self) -> str:
        return hashlib.blake2b(self.saved, digest_size=8).hexdigest()

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"saved": base64.b64encode(self.saved).decode()}


Start: TypeAlias = Any
"""An Opening in a game, and a Bookmark in a task."""


def start_from_json(stored: Any) -> Start:
    if isinstance(stored, dict):
        return Bookmark(base64.b64decode(stored["saved"]), stored["ply"], stored["earned"])
    return Opening(Rules(*stored[:4]), tuple(stored[4]))


class Sighting(NamedTuple):
    """The node of one search tree that search control scored highest."""

    ply: int
    """The length of the game when the tree was searched."""
    line: tuple[int, ...]
    """From the tree's root to the node."""
    score: float
    estimate: float
    """The regret value head's."""


class Find(NamedTuple):
    """The best-ranked state of a game."""

    opening: Start
    estimate: float
    regret: float | None
    """The true one, if the game went through that state."""


STEP = np.dtype(
    [
        ("move", np.int16),
        ("full", np.bool_),  # whether the search was a full one, and so gives a training sample
        ("value", np.float32),  # V_selected, for the mover
        ("rank", np.float32),  # the two regret heads, at the root
        ("estimate", np.float32),
        ("worth", np.float32),  # the root's value after the search
        ("reward", np.float32),
        # With cross-entropy exploration:
        ("gap", np.float32),  # between the search's policy and the network's
        ("chance", np.float32),  # that the move had
    ]
)


@dataclass
class Played(ABC):
    opening: Start
    restarted: bool
    """Whether search control chose where play began."""
    steps: Array
    """[moves after the opening] of STEP."""
    policies: Array
    """[moves after the opening, moves], float16: the search's targets."""
    score: float | None = None
    """At the end of a game, Black's lead; at the end of a task's episode, all that was earned."""

    def add(self, step: Array, policy: Array) -> None:
        """Append one row to `steps` and one to `policies`."""
        self.steps = np.concatenate([self.steps, step], dtype=STEP)
        self.policies = np.concatenate([self.policies, policy])

    @abstractmethod
    def regrets(self) -> Array: ...

    @abstractmethod
    def find(self) -> Find: ...


@dataclass
class Episode(Played):
    """A game."""

    sightings: list[Sighting] = field(default_factory=list)
    """Kept only until search control has seen the finished game."""

    @classmethod
    def begin(cls, opening: Opening, restarted: bool) -> Self:
        return cls(opening, restarted, np.empty(0, STEP), np.empty((0, opening.rules.moves), np.float16))

    @property
    def moves(self) -> tuple[int, ...]:
        """The whole game, opening included."""
        return (*self.opening.moves, *self.steps["move"].tolist())

    def seen(self, sighting: Sighting) -> Opening:
        return Opening(self.opening.rules, self.moves[: sighting.ply] + sighting.line)

    def final_leads(self) -> Array:
        """[steps]: the final score from the side of each step's mover."""
        assert self.score is not None
        plies = self.opening.ply + np.arange(len(self.steps))
        return np.where(plies % 2 == 0, self.score, -self.score)

    def regrets(self) -> Array:
        return regret(self.steps["value"], np.sign(self.final_leads()))

    def find(self) -> Find:
        """Among the nodes of all the game's trees."""
        best = max(self.sightings, key=lambda sighting: sighting.score)
        opening = self.seen(best)
        played, step = Opening(opening.rules, self.moves[: opening.ply]), opening.ply - self.opening.ply
        on_the_line = step < len(self.steps) and played.key() == opening.key()
        return Find(opening, best.estimate, float(self.regrets()[step]) if on_the_line else None)


@dataclass
class Stretch(Played):
    """Part of a task's episode. Episodes can be too long to wait for."""

    frames: list[Array] = field(default_factory=list)
    """Those of the first observation, then one for each step."""
    discount: float = 1.0
    horizon: int = 1
    """The n of its n-step returns."""
    tail: float | None = None
    """The value of the state after its last step; None if no more reward can come."""
    best: Bookmark | None = None
    """Its best-ranked state, until search control has seen it."""

    def regrets(self) -> Array:
        count, here = len(self.steps), np.arange(len(self.steps))
        rewards = self.steps["reward"].take(here[:, None] + np.arange(self.horizon), mode="clip")
        taken, worth = np.minimum(self.horizon, count - here), np.append(self.steps["worth"], self.tail or 0)
        return task_regret(
            self.steps["value"], n_step_returns(rewards, taken, worth[here + taken], self.discount)
        )

    def find(self) -> Find:
        assert self.best
        step = self.best.ply - self.opening.ply
        return Find(self.best, float(self.steps["estimate"][step]), float(self.regrets()[step]))
