"""Training in a single-player task."""

from pathlib import Path
from typing import TYPE_CHECKING, NoReturn

import numpy as np

from fupan.engine.inference import Model
from fupan.engine.inference.metadata import OBSERVATIONS_VERSION
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import Search
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.trainer.domains.interface import Domain, InputFormat
from fupan.trainer.tasks.replay import TaskStore
from fupan.trainer.tasks.segments import Segment
from fupan.trainer.tasks.selfplay import TaskActor, task_search

if TYPE_CHECKING:
    from torch import nn


class TaskDomain(Domain):
    """An environment of Gymnasium's, which is searched with MuZero's learned model."""

    trajectory_type = Segment
    store_type = TaskStore

    def check_playable(self) -> None:
        self.settings.task_played.open()

    def input_format(self) -> InputFormat:
        environment = self.settings.task_played.open()
        task = {"actions": environment.actions}
        task |= self.settings.task.model_dump(include={"frames", "discount", "least_span"})
        examples = np.stack([environment.observation] * 2)
        return InputFormat(examples, False, {"task": task, "planes_version": OBSERVATIONS_VERSION})

    def evaluator(self, model: Model) -> LearnedTaskModel:
        return LearnedTaskModel(model, **self.placement._asdict())

    def actor(self, size: int, rng: np.random.Generator) -> TaskActor:
        return TaskActor(self.settings, rng)

    def openings(self, path: Path) -> NoReturn:
        raise FupanError(f"openings are game records, and {self.settings.game.name} is a single-player task")

    def columns(self, trajectory: Segment) -> dict[str, Array]:
        stacked = np.arange(len(trajectory.steps))[:, None] + np.arange(self.settings.task.frames)
        return {"observation": np.stack(trajectory.frames)[stacked], "reward": trajectory.steps["reward"]}

    def _search(
        self, model: Model, rng: np.random.Generator, simulations: int, trees: int, size: int
    ) -> Search:
        return task_search(self.evaluator(model), self.settings, rng, simulations, trees)

    def _network(self) -> "nn.Module":
        from fupan.trainer.tasks.network import TaskMuZero

        environment = self.settings.task_played.open()
        return TaskMuZero(environment.observation.shape, environment.actions, self.settings)
