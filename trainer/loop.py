"""The training loop: self-play, optimise, export, commit."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch

from fupan.engine.inference import Model
from fupan.engine.system.errors import FupanError
from fupan.engine.system.machine import available_cores
from fupan.trainer.config.schedules import simulations_at
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.sgf_openings import Lessons
from fupan.trainer.data.trajectories import Played
from fupan.trainer.learning.export import Exporter
from fupan.trainer.learning.learner import Builder, DivergedError, Learner
from fupan.trainer.replay import Analyst, Replay
from fupan.trainer.runs.event_log import TensorBoardLog
from fupan.trainer.runs.metrics import buffer_metrics, buffer_record, game_metrics, regret_metrics
from fupan.trainer.runs.resuming import claim_run, window_of
from fupan.trainer.runs.run import Checkpoint, Metrics, Run
from fupan.trainer.selfplay.variety import size_at
from fupan.trainer.workers.cluster import RayWorkers
from fupan.trainer.workers.local import LocalWorkers
from fupan.trainer.workers.worker import Assignment

CALIBRATION_STATES = 128


class Trainer:
    """A run's state in memory, as of its last finished iteration."""

    def __init__(self, run: Run, build: Builder | None, lessons: Lessons | None) -> None:
        self.run, self.settings = run, run.settings
        self.learner = Learner(self.settings, build)
        self.replay = Replay(self.settings)
        self._exporter = Exporter(self.learner.network, self.settings)
        self.snapshots: list[bytes] = []
        self._losses: dict[str, float] = {}
        history = run.metrics()
        self.iteration = len(history)
        taken = {line.get("openings_digest") for line in history}
        self._lessons = lessons if lessons and lessons.digest not in taken else None
        self.seconds: float = history[-1]["total_seconds"] if history else 0.0
        if history:
            weights, self.snapshots = run.checkpoint()
            self.learner.restore(weights)
            for iteration, episodes in window_of(run):
                self._remember(iteration, episodes)
        self.model = self._export()
        if history:
            run.restore_model(self.model)

    def _export(self) -> Model:
        training = {
            "iteration": self.iteration,
            "states": self.iteration * self.settings.selfplay.states,
            "settings": self.settings.model_dump(exclude={"iterations"}),
        }
        rng = np.random.default_rng([self.settings.seed, 3, self.iteration])
        positions = self.replay.inputs(CALIBRATION_STATES, rng) if len(self.replay) else None
        return self._exporter.export(self.learner.player, training, positions)

    def _remember(self, iteration: int, episodes: list[Played]) -> None:
        """No stage trains on another's games, and those that fill the buffer are not trained on at all."""
        if self._starts_a_stage(iteration):
            self.replay = Replay(self.settings)
        if self.settings.stage_at(iteration) != "fill":
            self.replay.add(iteration, episodes)

    def _starts_a_stage(self, iteration: int) -> bool:
        return self.settings.stage_at(iteration) != self.settings.stage_at(iteration - 1)

    def _assignment(self, iteration: int) -> Assignment:
        settings, stage = self.settings, self.settings.stage_at(iteration)
        size, simulations = size_at(iteration, settings), simulations_at(iteration, settings)
        task = Assignment(self.model, size, settings.selfplay.states, simulations, stage)
        if self._lessons and stage != "heads":
            return task._replace(openings=self._lessons.entries(self.model, self.settings))
        return task

    def _learn(self, cores: int) -> Model:
        """Take the steps of the iteration in progress, and export the result."""
        torch.set_num_threads(min(cores, available_cores()))
        optimizer = self.settings.optimizer
        rng = np.random.default_rng([self.settings.seed, 2, self.iteration])
        frozen = self.settings.stage_at(self.iteration + 1) == "heads"
        steps = (self.settings.finetune.head_steps if frozen else optimizer.steps) if len(self.replay) else 0
        analyst = Analyst(self.model, self.settings, simulations_at(self.iteration + 1, self.settings), rng)
        batches = (self.replay.sample(optimizer.batch_size, analyst, rng) for _ in range(steps))
        self._losses = self.learner.learn(batches, self.iteration)
        self.iteration += 1
        self.model = self._export()
        return self.model

    def iterate(self, workers: LocalWorkers | RayWorkers) -> Metrics:
        started, iteration = time.monotonic(), self.iteration + 1
        task = self._assignment(iteration)
        has_games = len(self.replay) and not self._starts_a_stage(iteration)
        if overlap := self.settings.selfplay.overlap and workers.overlaps and has_games:
            harvests = workers.play_around(task, lambda: self._learn(workers.spared_cores))
        else:
            harvests = workers.play(task)
        episodes = [episode for harvest in harvests for episode in harvest.episodes]
        self._remember(iteration, episodes)
        if not overlap:
            self._learn(workers.cores)
        seconds = time.monotonic() - started
        self.seconds += seconds

        metrics = {
            "iteration": iteration,
            "stage": self.settings.stage_at(iteration),
            "size": task.size,
            "simulations": task.simulations,
            "workers": len({harvest.worker for harvest in harvests}),
            "states": sum(harvest.states for harvest in harvests),
            "total_states": iteration * task.states,
            "seconds": seconds,
            "total_seconds": self.seconds,
            "selfplay_seconds": max(harvest.seconds for harvest in harvests),
            "replay_states": len(self.replay),
            **game_metrics(episodes),
            **regret_metrics(episodes),
            **buffer_metrics(harvests),
            **{f"{name}_loss": loss for name, loss in self._losses.items()},
        }
        if self._lessons and task.openings:
            metrics |= {"openings_offered": len(task.openings), "openings_digest": self._lessons.digest}
            self._lessons = None
        # A run that is resumed with fewer workers keeps the others' state for later.
        snapshots = dict(enumerate(self.snapshots)) | {
            harvest.worker: harvest.snapshot for harvest in harvests
        }
        self.snapshots = [snapshots.get(index, b"") for index in range(max(snapshots) + 1)]
        checkpoint = Checkpoint(self.learner.save(), self.snapshots)
        self.run.commit(metrics, episodes, self.model, checkpoint, buffer_record(harvests))
        return metrics


def train(
    settings: Settings,
    out: Path | str,
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
    *,
    openings: Path | str | None = None,
    ray: str | None = None,
    build: Builder | None = None,
) -> Run:
    """Start or resume the run in `out`, until it has `settings.iterations` or `minutes` have passed.

    `openings` is an SGF file or a folder of them, for the regret buffer. `ray` is the address of a Ray
    cluster to play on. `build` is `finetune`'s.
    """
    if settings.finetune.source and not build:
        raise FupanError("these are the settings of a fine-tuning; resume it with fupan finetune")
    if settings.game.is_task:
        settings.task_played.open()  # One that cannot be played is refused before a folder is made for it.
    lessons = None if openings is None else Lessons(Path(openings), settings)
    deadline = math.inf if minutes is None else time.monotonic() + 60 * minutes
    with claim_run(Path(out), settings) as run:
        trainer = Trainer(run, build, lessons)
        board = TensorBoardLog(run.path / "tensorboard", run.metrics())
        snapshots = trainer.snapshots
        with (
            LocalWorkers(settings, snapshots)
            if ray is None
            else RayWorkers(settings, snapshots, ray) as workers
        ):
            while trainer.iteration < settings.iterations:
                try:
                    metrics = trainer.iterate(workers)
                except DivergedError as error:
                    raise DivergedError(
                        f"{error}, so training stopped; {run.path} keeps its {len(run.metrics())} good "
                        "iterations; try a lower optimizer.learning_rate in a new folder"
                    ) from error
                board.add(metrics)
                on_iteration(metrics)
                if time.monotonic() + metrics["seconds"] / 2 > deadline:
                    break
    return run
