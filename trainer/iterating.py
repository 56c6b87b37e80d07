"""One iteration: self-play, optimise, export, commit."""

import logging
import math
import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import torch

from fupan.engine.inference import Model, evaluator_for
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import available_cores
from fupan.trainer.checking import Ladder, ParentCheck
from fupan.trainer.config.schedules import simulations_at
from fupan.trainer.config.settings import Settings
from fupan.trainer.control.sgf_openings import SgfOpenings
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter
from fupan.trainer.learning.katago_export import KataGoExporter
from fupan.trainer.learning.learner import Builder, Learner
from fupan.trainer.learning.probing import fresh_against_trained
from fupan.trainer.runs.changes import Change, differences
from fupan.trainer.runs.health import warn_of_troubles
from fupan.trainer.runs.metrics import (
    buffer_metrics,
    buffer_record,
    game_metrics,
    loss_metrics,
    regret_metrics,
)
from fupan.trainer.runs.resuming import window_of
from fupan.trainer.runs.run import Checkpoint, Metrics, Run
from fupan.trainer.runs.unfinished import Iteration, Unfinished, load_unfinished, save_unfinished
from fupan.trainer.selfplay.variety import size_at
from fupan.trainer.workers.pool import Pool
from fupan.trainer.workers.worker import Assignment, carried_over

log = logging.getLogger(__name__)

CALIBRATION_STATES = 128
GENTLE_ITERATIONS = 5
"""A fine-tuning's window begins with a few short games, which it would learn by heart. So in this many
iterations it draws no more states than the window has."""


class Progress(NamedTuple):
    """How far the iteration in progress has come."""

    iteration: int
    iterations: int
    """The run's total."""
    states: int
    all_states: int
    steps: int
    all_steps: int


def _exporter_of(network: torch.nn.Module, settings: Settings) -> Exporter | KataGoExporter:
    return KataGoExporter(settings) if settings.network.kind == "katago" else Exporter(network, settings)


class Trainer:
    """A run's state in memory: its network, its replay window, and the iteration in progress."""

    def __init__(
        self,
        run: Run,
        settings: Settings,
        build: Builder | None = None,
        openings: SgfOpenings | None = None,
        on_progress: Callable[[Progress], None] = lambda progress: None,
    ) -> None:
        """Where `settings` differ from the run's own, it records the change."""
        self.run = run
        self.settings = settings
        self._domain = domain_of(settings)
        self.learner = Learner(settings, build)
        self.replay = self._domain.replay()
        self.snapshots: dict[int, bytes] = {}
        """Each worker's latest. A run that is resumed with fewer workers keeps the others' for later."""
        self._exporter = _exporter_of(self.learner.network, settings)
        self._on_progress = on_progress
        self._states_in_flight = 0
        """Those that the workers have played and not yet handed in."""

        self._history = history = run.metrics()
        self._current = self._iteration_after(self.finished)
        if history:
            self._restore_checkpoint()
        else:
            self.model = self._export(0)
        unfinished = load_unfinished(run, settings)
        if unfinished:
            self._restore_unfinished(unfinished)
        elif not history and settings.finetune.source:
            self._keep_parent(build)
        self._record_any_change()
        self._check = (
            ParentCheck(run, settings) if settings.finetune.source else Ladder(run, settings, self.model)
        )

        offered = {metrics.get("openings_digest") for metrics in (*history, self._current.openings)}
        self._openings = openings if openings and openings.digest not in offered else None

    @property
    def finished(self) -> int:
        return len(self._history)

    def iterate(self, workers: Pool, deadline: float = math.inf) -> Metrics | None:
        """Finish the next iteration and return its metrics, or at `deadline` save what there is of it.

        Each call gets something done, however near the deadline is.
        """
        started = time.monotonic()
        self._report()
        if self._states_left:
            self._play(workers, deadline)
            may_learn = not self._states_left and time.monotonic() < deadline
        else:
            may_learn = True
        if may_learn and not self._current.exported:
            self._learn(workers.cores, deadline)
        self._current.seconds += time.monotonic() - started
        if self._states_left or not self._current.exported:
            save_unfinished(self.run, Unfinished(self._current, self.learner.save(), self.model))
            return None
        self._begin_next_games(workers)
        return self._commit(self._check_strength(deadline))

    def _keep_parent(self, build: Builder | None) -> None:
        if not build:
            raise FupanError(
                f"{self.run.path} has no weights to go on from; give fupan finetune a model to begin with"
            )
        if not self.settings.game.is_task:
            write_atomically(self.run.parent_path, self.model.content)

    def _iteration_after(self, number: int) -> Iteration:
        return Iteration(number + 1, np.random.default_rng([self.settings.seed, 2, number]))

    def _restore_checkpoint(self) -> None:
        checkpoint = self.run.checkpoint()
        self.learner.restore(checkpoint.learner)
        before = self.run.settings_at(self.finished)
        self.snapshots = dict(
            enumerate(carried_over(each, before, self.settings) for each in checkpoint.workers)
        )
        for iteration, episodes in window_of(self.run, self.settings.replay.window):
            self._add_to_replay(iteration, episodes)
        self.model = self._export(self.finished)
        self.run.restore_model(self.model)

    def _record_any_change(self) -> None:
        if values := differences(self.run.settings_at(), self.settings):
            change = Change(self._current.number, values)
            self.run.record(change)
            log.info("%s", change)

    def _restore_unfinished(self, unfinished: Unfinished) -> None:
        self._current = unfinished.iteration
        self.learner.restore(unfinished.learner)
        self.model = unfinished.model
        self._take_in_results()

    @property
    def _states_left(self) -> int:
        return max(0, self.settings.selfplay.states - self._current.states)

    @property
    def _all_steps(self) -> int:
        """The optimiser's steps in this iteration, provided that it has games to learn from."""
        stage = self.settings.stage_at(self._current.number)
        return {
            "heads": self.settings.finetune.head_steps,
            "fill": 0,
            "train": self.settings.optimizer.steps,
        }[stage]

    def _steps_on_this_window(self) -> int:
        finetune = self.settings.finetune
        if finetune.source and 0 < self._current.number - finetune.preparing_iterations <= GENTLE_ITERATIONS:
            return min(self._all_steps, math.ceil(len(self.replay) / self.settings.optimizer.batch_size))
        return self._all_steps if len(self.replay) else 0

    def _play(self, workers: Pool, deadline: float) -> None:
        """Self-play. With overlap the optimiser meanwhile takes its steps, on the earlier games."""
        current = self._current
        assignment = self._assignment(current).until(deadline)

        def on_states(states: int) -> None:
            self._states_in_flight = states
            self._report()

        def learn(after_step: Callable[[], None]) -> Model:
            self._learn(workers.spared_cores, deadline, after_step)
            return self.model

        if self._overlaps(current.number, workers) and not current.exported:
            current.add(workers.play_while(assignment, on_states, learn))
        else:
            current.add(workers.play(assignment, on_states))
        self._states_in_flight = 0
        if self._openings and assignment.openings:
            current.openings = {
                "openings_offered": len(assignment.openings),
                "openings_digest": self._openings.digest,
            }
            self._openings = None
        if not self._states_left:
            current.probes = fresh_against_trained(self.learner, self.replay, self.model, current)
        self._take_in_results()
        self._report()

    def _overlaps(self, iteration: int, workers: Pool) -> bool:
        has_games = len(self.replay) > 0 and not self._starts_a_stage(iteration)
        return self.settings.selfplay.overlap and workers.overlaps and has_games

    def _begin_next_games(self, workers: Pool) -> None:
        """The workers need not wait while this iteration is written."""
        following = self._iteration_after(self._current.number)
        is_wanted = following.number <= self.settings.iterations
        if is_wanted and self._overlaps(following.number, workers) and not self._openings:
            workers.begin_early(self._assignment(following))

    def _assignment(self, current: Iteration) -> Assignment:
        """What is left of an iteration's self-play."""
        assignment = Assignment(
            model=self.model,
            size=size_at(current.number, self.settings),
            states=self.settings.selfplay.states - current.states,
            simulations=simulations_at(current.number, self.settings),
            stage=self.settings.stage_at(current.number),
            played={result.worker: result.states for result in current.results},
        )
        if self._openings and assignment.stage != "heads" and not current.openings:
            evaluator = evaluator_for(self.model, **self._domain.placement._asdict())
            entries = self._openings.entries(evaluator, self.settings.search.simulations)
            return assignment._replace(openings=entries)
        return assignment

    def _take_in_results(self) -> None:
        """Keep the workers' snapshots, and once self-play is complete, its games."""
        self.snapshots |= {result.worker: result.snapshot for result in self._current.results}
        if not self._states_left:
            self._add_to_replay(self._current.number, self._current.episodes)

    def _add_to_replay(self, iteration: int, episodes: list[Trajectory[Any]]) -> None:
        """No stage trains on another's games, and those that fill the buffer are not trained on at all."""
        if self._starts_a_stage(iteration):
            self.replay = self._domain.replay()
        if self.settings.stage_at(iteration) != "fill":
            self.replay.add(iteration, episodes)

    def _starts_a_stage(self, iteration: int) -> bool:
        return self.settings.stage_at(iteration) != self.settings.stage_at(iteration - 1)

    def _learn(self, cores: int, deadline: float, after_step: Callable[[], None] = lambda: None) -> None:
        """Take what is left of this iteration's steps and export the result, unless the time runs out."""
        torch.set_num_threads(min(cores, available_cores()))
        current = self._current
        all_steps = self._steps_on_this_window()
        taken = len(current.step_losses)
        simulations = simulations_at(current.number, self.settings)
        reanalyser = self._domain.reanalyser(self.model, simulations, current.rng)
        batch_size = self.settings.optimizer.batch_size
        batches = (self.replay.sample(batch_size, reanalyser, current.rng) for _ in range(taken, all_steps))
        for losses in self.learner.steps(batches, current.number, taken):
            current.step_losses.append(losses)
            after_step()
            self._report()
            if time.monotonic() >= deadline and len(current.step_losses) < all_steps:
                return
        self.model = self._export(current.number)
        current.exported = True

    def _export(self, iteration: int) -> Model:
        training = {
            "iteration": iteration,
            "states": self._states_after(iteration),
            "settings": self.settings.model_dump(exclude={"iterations"}),
        }
        rng = np.random.default_rng([self.settings.seed, 3, iteration])
        positions = self.replay.inputs(CALIBRATION_STATES, rng) if len(self.replay) else None
        return self._exporter.export(self.learner.player, training, positions)

    def _states_after(self, iteration: int) -> int:
        """Of the last finished iteration, or of the one in progress."""
        so_far: int = self._history[-1]["total_states"] if self._history else 0
        if iteration <= self.finished:
            return so_far
        return so_far + max(self.settings.selfplay.states, self._current.states)

    def _report(self) -> None:
        progress = Progress(
            iteration=self._current.number,
            iterations=self.settings.iterations,
            states=self._current.states + self._states_in_flight,
            all_states=self.settings.selfplay.states,
            steps=len(self._current.step_losses),
            all_steps=self._all_steps,
        )
        self._on_progress(progress)

    def _check_strength(self, deadline: float) -> Metrics:
        """Give the games against the parent or the anchor their share of this iteration's time."""
        current = self._current
        if self.settings.stage_at(current.number) != "train":
            return {}
        started = time.monotonic()
        standing = self._check.play(self.model, current.number, current.seconds, deadline)
        current.seconds += time.monotonic() - started
        return standing

    def _commit(self, standing: Metrics) -> Metrics:
        current = self._current
        metrics = self._metrics() | standing
        metrics |= warn_of_troubles(self._history, metrics)
        snapshots = [self.snapshots.get(worker, b"") for worker in range(max(self.snapshots) + 1)]
        checkpoint = Checkpoint(self.learner.save(), snapshots)
        self.run.commit(metrics, current.episodes, self.model, checkpoint, buffer_record(current.results))
        self._history.append(metrics)
        self._current = self._iteration_after(self.finished)
        return metrics

    def _metrics(self) -> Metrics:
        current = self._current
        earlier_seconds = self._history[-1]["total_seconds"] if self._history else 0.0
        return {
            "iteration": current.number,
            "stage": self.settings.stage_at(current.number),
            "size": size_at(current.number, self.settings),
            "simulations": simulations_at(current.number, self.settings),
            "workers": len(current.results),
            "states": current.states,
            "total_states": self._states_after(current.number),
            "seconds": current.seconds,
            "total_seconds": earlier_seconds + current.seconds,
            "selfplay_seconds": max(result.seconds for result in current.results),
            "replay_states": len(self.replay),
            **game_metrics(current.episodes),
            **regret_metrics(current.episodes),
            **buffer_metrics(current.results),
            **self._domain.metrics(current.episodes),
            **loss_metrics(current.step_losses),
            **current.probes,
            **current.openings,
        }
