"""Self-play in a single-player task."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fupan.engine.games.game import BLACK
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import MuZeroSearch, Search, TreeStates
from fupan.engine.system.arrays import Array
from fupan.engine.tasks.environment import Consequence, Environment
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import STEP, Trajectory
from fupan.trainer.selfplay.actor import Actor
from fupan.trainer.tasks.segments import Bookmark, Segment

NOTHING_YET = Consequence(reward=0)


def task_search(
    model: LearnedTaskModel, settings: Settings, rng: np.random.Generator, simulations: int, trees: int
) -> Search:
    return MuZeroSearch(
        model.actions, model, settings.engine_search, rng, simulations=simulations, trees=trees
    )


@dataclass
class EpisodeInProgress:
    """Its environment, its current segment, and all that it has earned."""

    environment: Environment
    segment: Segment
    earned: float
    best_score: float = -np.inf
    """Search control's, for the segment's best state."""
    last: Consequence = NOTHING_YET
    """Of the step that was just taken, until that has been dealt with."""

    @property
    def ply(self) -> int:
        return self.segment.opening.ply + len(self.segment.steps)

    def bookmark(self) -> Bookmark:
        return Bookmark(self.environment.save(), self.ply, self.earned)


class TaskActor(Actor[EpisodeInProgress]):
    """Plays episodes side by side, and hands them in segment by segment."""

    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, settings.selfplay.parallel_games, rng)
        self._idle: list[Environment] = []  # Opening one is slow.

    def unfinished(self) -> list[tuple[Trajectory[Any], Any]]:
        return [(game.segment, [game.bookmark().to_json(), game.best_score]) for game in self.games]

    def resume(self, trajectory: Segment, note: Any = None) -> None:
        stored, best_score = note
        now = Bookmark.from_json(stored)
        environment = self._free_environment()
        environment.restore(now.saved)
        self.games.append(EpisodeInProgress(environment, trajectory, now.earned, best_score))

    def _free_environment(self) -> Environment:
        return self._idle.pop() if self._idle else self.settings.task_played.open()

    def _new_segment(self, environment: Environment, start: Bookmark, restarted: bool) -> Segment:
        return Segment(
            opening=start,
            restarted=restarted,
            steps=np.empty(0, STEP),
            policies=np.empty((0, environment.actions), np.float16),
            frames=list(environment.observation),
            discount=self.settings.task.discount,
            horizon=self.settings.task.td_steps,
        )

    def _new_search(self, evaluator: Any, simulations: int) -> Search:
        return task_search(evaluator, self.settings, self._rng, simulations, self.parallel_games)

    def _begin(self, restart: Bookmark | None) -> None:
        environment = self._free_environment()
        if restart:
            environment.restore(restart.saved)
        else:
            environment.reset(int(self._rng.integers(1 << 31)))
        start = restart or Bookmark()
        segment = self._new_segment(environment, start, restarted=restart is not None)
        self.games.append(EpisodeInProgress(environment, segment, start.earned))

    def _observations(self, games: list[EpisodeInProgress]) -> Array:
        return np.stack([game.environment.observation for game in games])

    def _note_candidates(self, games: list[EpisodeInProgress], searched: TreeStates) -> None:
        """Only the roots are real, so the best of them is saved as play goes by."""
        scores = self.control.score_states(searched)
        if scores is None:
            return
        for tree, game in enumerate(games):
            if scores[tree, 0] > game.best_score:
                game.best_score = float(scores[tree, 0])
                game.segment.best = game.bookmark()

    def _advance(self, games: list[EpisodeInProgress], steps: Array, policies: Array) -> None:
        steps["mover"] = BLACK
        for tree, game in enumerate(games):
            game.last = game.environment.step(int(steps["move"][tree]))
            reward = game.last.reward
            game.earned += reward
            steps["reward"][tree] = np.sign(reward) if self.settings.task.clip_rewards else reward
            game.segment.add(steps[tree : tree + 1], policies[tree : tree + 1])
            game.segment.frames.append(game.environment.observation[-1].copy())

    def _collect(self, guided: bool) -> list[Segment]:
        task = self.settings.task
        finished = []
        going_on = []
        for game in self.games:
            last = game.last
            game.last = NOTHING_YET
            ended = last.terminated or last.truncated
            returns_end = last.terminated or (last.lost_life and task.lives_end_returns)
            if ended or returns_end or len(game.segment.steps) >= task.stretch:
                finished.append(self._close_segment(game, ended, returns_end, guided))
            if ended:
                self._idle.append(game.environment)
            else:
                going_on.append(game)
        self.games = going_on
        return finished

    def _close_segment(
        self, game: EpisodeInProgress, ended: bool, returns_end: bool, guided: bool
    ) -> Segment:
        """Finish the episode's segment, and give it the next."""
        segment = game.segment
        if not returns_end:
            step = segment.steps[-1]
            segment.tail = float((step["value"] - step["reward"]) / self.settings.task.discount)
        if ended:
            segment.score = game.earned
        if guided:
            self.control.learn(segment)
        segment.best = None
        game.best_score = -np.inf
        start = Bookmark(ply=game.ply, earned=game.earned)
        game.segment = self._new_segment(game.environment, start, segment.restarted)
        return segment
