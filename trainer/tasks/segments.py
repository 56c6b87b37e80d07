"""A task's episodes are recorded in segments, since a whole one can be too long to wait for."""

import base64
import hashlib
from dataclasses import dataclass, field
from typing import Any, NamedTuple, Self

import numpy as np

from fupan.engine.games.game import BLACK
from fupan.engine.system.arrays import Array
from fupan.trainer.data.trajectories import RestartCandidate, StoredTrajectory, Trajectory
from fupan.trainer.tasks.targets import n_step_returns, task_regret


class Bookmark(NamedTuple):
    """A moment of an episode."""

    saved: bytes = b""
    """The environment's state, where there may be a return to it."""
    ply: int = 0
    earned: float = 0.0

    @property
    def size(self) -> int:
        """A task leaves `game.size` at its default."""
        return 0

    def key(self) -> str:
        return hashlib.blake2b(self.saved, digest_size=8).hexdigest()

    def to_json(self) -> dict[str, Any]:
        return self._asdict() | {"saved": base64.b64encode(self.saved).decode()}

    @classmethod
    def from_json(cls, stored: dict[str, Any]) -> Self:
        return cls(base64.b64decode(stored["saved"]), stored["ply"], stored["earned"])


@dataclass
class Segment(Trajectory[Bookmark]):
    """Part of an episode. Only the first of a restarted one has a saved state as its opening."""

    start_type = Bookmark

    frames: list[Array] = field(default_factory=list)
    """Those of the first observation, then one for each step."""
    discount: float = 1.0
    horizon: int = 1
    """The n of its n-step returns."""
    tail: float | None = None
    """The value of the state after its last step; None if no more reward can come."""
    best: Bookmark | None = None
    """The state that search control scored highest, until it has seen the finished segment."""

    @property
    def begins_at_a_restart(self) -> bool:
        return bool(self.opening.saved)

    def regrets(self) -> Array:
        here = np.arange(len(self.steps))
        rewards = self.steps["reward"].take(here[:, None] + np.arange(self.horizon), mode="clip")
        taken = np.minimum(self.horizon, len(self.steps) - here)
        root_values = np.append(self.steps["worth"], self.tail or 0)
        returns = n_step_returns(rewards, taken, root_values[here + taken], self.discount)
        return task_regret(self.steps["value"], returns)

    def best_candidate(self) -> RestartCandidate:
        assert self.best
        step = self.best.ply - self.opening.ply
        return RestartCandidate(self.best, float(self.steps["estimate"][step]), step)

    @staticmethod
    def score_metrics(scores: Array) -> dict[str, float]:
        return {"return": float(scores.mean())}

    def details(self) -> Any:
        return {
            "discount": self.discount,
            "horizon": self.horizon,
            "tail": self.tail,
            "frames": len(self.frames),
            "actions": self.policies.shape[1],
            "best": self.best.to_json() if self.best else None,
        }

    def stored_frames(self) -> list[Array]:
        return self.frames

    @classmethod
    def restored(cls, stored: StoredTrajectory) -> Self:
        details = stored.details
        shape = (len(stored.steps), details["actions"])
        stored.steps["mover"] = BLACK
        return cls(
            opening=Bookmark.from_json(stored.opening),
            restarted=stored.restarted,
            steps=stored.steps,
            policies=stored.policies.take(shape[0] * shape[1]).reshape(shape),
            score=stored.score,
            frames=list(stored.frames.take(details["frames"])),
            discount=details["discount"],
            horizon=details["horizon"],
            tail=details["tail"],
            best=Bookmark.from_json(details["best"]) if details["best"] else None,
        )
