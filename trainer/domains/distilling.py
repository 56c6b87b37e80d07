"""Learning a board game from a teacher."""

from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from fupan.engine.inference import NetworkEvaluator
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.labels import LabelledGame
from fupan.trainer.domains.board import BoardDomain
from fupan.trainer.domains.interface import Placement
from fupan.trainer.replay.labels import LabelStore
from fupan.trainer.selfplay.teaching import Teaching, TeachingActor


class DistillingDomain(BoardDomain):
    """The network and its input are those of any board game. The teacher's labels are its targets."""

    trajectory_type = LabelledGame
    store_type = LabelStore

    def __init__(
        self, settings: Settings, teaching: Teaching | None, placement: Placement | None = None
    ) -> None:
        """Only playing needs `teaching`."""
        super().__init__(settings, placement)
        self._teaching = teaching

    def actor(self, size: int, rng: np.random.Generator) -> TeachingActor:
        assert self._teaching
        rules = replace(self.settings.game.rules, size=size)
        return TeachingActor(self.settings, rules, rng, self._teacher, self._teaching.openings)

    @cached_property
    def _teacher(self) -> NetworkEvaluator:
        """One for all sizes of board, since it may be large."""
        assert self._teaching
        return NetworkEvaluator(self._teaching.teacher, **self.placement._asdict())

    def columns(self, trajectory: Any) -> dict[str, Array]:
        """The teacher's policy stands for the search's."""
        policy = np.zeros((len(trajectory.steps), trajectory.opening.rules.moves), np.float16)
        policy[trajectory.steps["full"]] = trajectory.labels["policy"]
        return super().columns(trajectory) | {"policy": policy}

    def metrics(self, trajectories: list[Any]) -> dict[str, float]:
        """The pupil's mean distances from the teacher, on positions that it had not yet trained on."""
        labels = sum(len(game.labels) for game in trajectories)
        metrics: dict[str, float] = {"simulations": 0, "labels": labels}
        measures = ["policy_kl", "same_move", "win_rate_error"]
        measures += [f"{head}_error" for head in ("score", "ownership") if head in self.settings.heads]
        if labels:
            for measure in measures:
                total = sum(game.distance_sums.get(measure, 0) for game in trajectories)
                metrics[f"teacher_{measure}"] = total / labels
        return metrics
