"""What a distillation records: games, with the teacher's verdict on some of their positions."""

from dataclasses import dataclass, field
from functools import cache
from typing import Any, Self

import numpy as np

from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array, divergences
from fupan.trainer.data.games import Episode, Opening
from fupan.trainer.data.trajectories import StoredTrajectory


@cache
def _label_type(moves: int, points: int) -> np.dtype[np.void]:
    return np.dtype(
        [
            ("policy", np.float16, moves),
            ("value", np.float16),
            ("score", np.float16),
            ("ownership", np.float16, points),
        ]
    )


def label_type(rules: Rules) -> np.dtype[np.void]:
    """A network's outputs for one position, for the side to move and with the board as it is.

    The policy is over the moves that a search considers. A head that the network lacks is zero.
    """
    return _label_type(rules.moves, rules.points)


def distances(teacher: Array, pupil: Array) -> dict[str, Array]:
    """How far the pupil's labels are from the teacher's, by each measure. All are [positions]."""

    def errors(head: str) -> Array:
        return np.asarray(np.abs(teacher[head].astype(np.float32) - pupil[head]))

    taught = teacher["policy"].astype(np.float32)
    learned = pupil["policy"].astype(np.float32)
    return {
        "policy_kl": divergences(taught, learned),
        "same_move": taught.argmax(1) == learned.argmax(1),
        "win_rate_error": errors("value") / 2,
        "score_error": errors("score"),
        "ownership_error": errors("ownership").mean(1),
    }


@dataclass
class LabelledGame(Episode):
    """A game that no search has played, and so has no `policies`. Its `full` steps have labels instead."""

    labels: Array = field(default_factory=lambda: np.empty(0))
    """[full steps] of `label_type`: the teacher's."""
    by_pupil: bool = False
    """Whether the pupil makes all its moves."""
    distance_sums: dict[str, float] = field(default_factory=dict)
    """The pupil's `distances` over the full steps, as it was before it had learned from them."""

    @classmethod
    def begin(cls, opening: Opening, restarted: bool) -> Self:
        game = super().begin(opening, restarted)
        game.labels = np.empty(0, label_type(opening.rules))
        return game

    def add_label(self, label: Array, distance: dict[str, float]) -> None:
        """`label` is one row."""
        # Joining bytes is far faster than concatenating records.
        self.labels = np.frombuffer(self.labels.tobytes() + label.tobytes(), label.dtype)
        for measure, amount in distance.items():
            self.distance_sums[measure] = self.distance_sums.get(measure, 0.0) + amount

    def details(self) -> Any:
        return {"by_pupil": self.by_pupil, "distance_sums": self.distance_sums}

    def stored_targets(self) -> Array:
        return self.labels.view(np.float16)

    @classmethod
    def restored(cls, stored: StoredTrajectory) -> Self:
        game = cls.begin(Opening.from_json(stored.opening), stored.restarted)
        game.steps = stored.steps
        game.score = stored.score
        game.by_pupil = stored.details["by_pupil"]
        game.distance_sums = stored.details["distance_sums"]
        label = game.labels.dtype
        numbers = label.itemsize // np.dtype(np.float16).itemsize
        game.labels = stored.policies.take(numbers * int(game.steps["full"].sum())).view(label)
        game.find_movers()
        return game
