"""The training loop: self-play, optimise, export, commit."""

import math
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
import torch
from torch.utils.tensorboard import SummaryWriter

from fupan.engine.inference import Model
from fupan.engine.machine import available_cores
from fupan.trainer.export import Exporter
from fupan.trainer.learner import DivergedError, Learner
from fupan.trainer.metrics import game_metrics, regret_metrics
from fupan.trainer.pool import LocalWorkers
from fupan.trainer.replay import Replay
from fupan.trainer.run import Checkpoint, Metrics, Run, claim_run
from fupan.trainer.settings import Settings
from fupan.trainer.variety import size_at

CALIBRATION_STATES = 128


class Trainer:
    """A run's state in memory, as of its last finished iteration."""

    def __init__(self, run: Run) -> None:
        self.run, self.settings = run, run.settings
        self.learner = Learner(self.settings)
        self.replay = Replay(self.settings.replay)
        self._exporter = Exporter(self.learner.network, self.settings.game.rules, self.settings.heads)
        self.snapshots: list[bytes] = []
        history = run.metrics()
        self.iteration = len(history)
        self.seconds: float = history[-1]["total_seconds"] if history else 0.0
        if history:
            weights, self.snapshots = run.checkpoint()
            self.learner.restore(weights)
            for iteration in range(1, self.iteration + 1)[-self.settings.replay.window :]:
                self.replay.add(iteration, run.episodes(iteration))
        self.model = self._export()
        if history:
            run.publish(self.model)

    def _export(self) -> Model:
        training = {
            "iteration": self.iteration,
            "states": self.iteration * self.settings.selfplay.states,
            "settings": self.settings.model_dump(exclude={"iterations"}),
        }
        rng = np.random.default_rng([self.settings.seed, 3, self.iteration])
        positions = self.replay.sample(CALIBRATION_STATES, rng).planes if len(self.replay) else None
        return self._exporter.export(self.learner.player, training, positions)

    def iterate(self, workers: LocalWorkers) -> Metrics:
        states, optimizer = self.settings.selfplay.states, self.settings.optimizer
        started = time.monotonic()
        size = size_at(self.iteration + 1, self.settings)
        harvests = workers.play(self.model, size, states)
        episodes = [episode for harvest in harvests for episode in harvest.episodes]
        played = time.monotonic()

        self.replay.add(self.iteration + 1, episodes)
        rng = np.random.default_rng([self.settings.seed, 2, self.iteration])
        steps = optimizer.steps if len(self.replay) else 0
        losses = self.learner.learn(
            (self.replay.sample(optimizer.batch_size, rng) for _ in range(steps)), self.iteration
        )
        self.iteration += 1
        self.model = self._export()
        seconds = time.monotonic() - started
        self.seconds += seconds

        metrics = {
            "iteration": self.iteration,
            "size": size,
            "states": states,
            "total_states": self.iteration * states,
            "seconds": seconds,
            "total_seconds": self.seconds,
            "selfplay_seconds": played - started,
            "replay_states": len(self.replay),
            **game_metrics(episodes),
            **regret_metrics(episodes),
            **{f"{name}_loss": loss for name, loss in losses.items()},
        }
        if regrets := [regret for harvest in harvests for regret in harvest.buffer_regrets]:
            metrics |= {"buffer_states": len(regrets), "buffer_regret": float(np.mean(regrets))}
        # A run that is resumed on fewer cores keeps the other workers' state for later.
        self.snapshots[: len(harvests)] = [harvest.snapshot for harvest in harvests]
        self.run.commit(metrics, episodes, self.model, Checkpoint(self.learner.save(), self.snapshots))
        return metrics


def train(
    settings: Settings,
    out: Path | str,
    minutes: float | None = None,
    on_iteration: Callable[[Metrics], None] = lambda metrics: None,
) -> Run:
    """Start or resume the run in `out`, until it has `settings.iterations` or `minutes` have passed."""
    deadline = math.inf if minutes is None else time.monotonic() + 60 * minutes
    with claim_run(Path(out), settings) as run:
        trainer = Trainer(run)
        with (
            LocalWorkers(settings, trainer.snapshots) as workers,
            SummaryWriter(run.path / "tensorboard", purge_step=trainer.iteration + 1) as board,
        ):
            torch.set_num_threads(min(workers.count, available_cores()))
            while trainer.iteration < settings.iterations:
                try:
                    metrics = trainer.iterate(workers)
                except DivergedError as error:
                    raise DivergedError(
                        f"{error}, so training stopped; {run.path} keeps its {len(run.metrics())} good "
                        "iterations; try a lower optimizer.learning_rate in a new folder"
                    ) from error
                for name, value in metrics.items():
                    board.add_scalar(name, value, trainer.iteration)
                board.flush()
                on_iteration(metrics)
                if time.monotonic() + metrics["seconds"] / 2 > deadline:
                    break
    return run
