"""Self-play in a single-player task."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.engine.tasks.environment import Consequence, Environment
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import STEP, Bookmark, Played, Stretch, start_from_json
from fupan.trainer.selfplay.table import Table


@dataclass
class Attempt:
    """An episode in progress."""

    environment: Environment
    stretch: Stretch
    earned: float
    best_score: float = -np.inf
    """Search control's, for the stretch's best state."""
    last: Consequence | None = None

    def bookmark(self, saving: bool = True) -> Bookmark:
        ply = self.stretch.opening.ply + len(self.stretch.steps)
        return Bookmark(self.environment.save() if saving else b"", ply, self.earned)


class TaskPlay(Table):
    def __init__(self, settings: Settings, rng: np.random.Generator) -> None:
        super().__init__(settings, 0, settings.selfplay.parallel_games, rng)
        self._idle: list[Environment] = []

    def _environment(self) -> Environment:
        return self._idle.pop() if self._idle else self.settings.task_played.open()

    def _stretch(self, environment: Environment, start: Bookmark, restarted: bool) -> Stretch:
        task, policies = self.settings.task, np.empty((0, environment.actions), np.float16)
        frames = list(environment.observation)
        return Stretch(
            start, restarted, np.empty(0, STEP), policies, None, frames, task.discount, task.td_steps
        )

    def _begin(self, restart: Bookmark | None) -> None:
        environment, start = self._environment(), restart or Bookmark()
        if restart:
            environment.restore(restart.saved)
        else:
            environment.reset(int(self._rng.integers(1 << 31)))
        self.games.append(
            Attempt(environment, self._stretch(environment, start, bool(restart)), start.earned)
        )

    def unfinished(self) -> tuple[list[Played], list[Any]]:
        notes = [[game.bookmark().to_json(), game.best_score] for game in self.games]
        return [game.stretch for game in self.games], notes

    def resume(self, played: Stretch, note: Any = None) -> None:
        environment, now = self._environment(), start_from_json(note[0])
        environment.restore(now.saved)
        self.games.append(Attempt(environment, played, now.earned, note[1]))

    def _situations(self, games: list[Attempt]) -> Array:
        return np.stack([game.environment.observation for game in games])

    def _advance(self, games: list[Attempt], steps: Array, policies: Array) -> None:
        scores = self.control.score_nodes(self._search.forest.nodes[:, :1])
        for tree, (game, action) in enumerate(zip(games, steps["move"].tolist(), strict=True)):
            if scores is not None and scores[tree, 0] > game.best_score:
                game.best_score, game.stretch.best = float(scores[tree, 0]), game.bookmark()
            game.last = last = game.environment.step(action)
            game.earned += last.reward
            steps["reward"][tree] = np.sign(last.reward) if self.settings.task.clip_rewards else last.reward
            game.stretch.add(steps[tree : tree + 1], policies[tree : tree + 1])
            game.stretch.frames.append(game.environment.observation[-1].copy())

    def _collect(self, guided: bool) -> list[Played]:
        task, finished, going_on = self.settings.task, list[Played](), []
        for game in self.games:
            last, stretch, game.last = game.last or Consequence(0), game.stretch, None
            ended = last.terminated or last.truncated
            final = last.terminated or (last.lost_life and task.lives_end_returns)
            if ended or final or len(stretch.steps) >= task.stretch:
                step = stretch.steps[-1]
                stretch.tail = None if final else float((step["value"] - step["reward"]) / task.discount)
                stretch.score = game.earned if ended else None
                if guided:
                    self.control.learn(stretch)
                stretch.best, game.best_score = None, -np.inf
                finished.append(stretch)
                game.stretch = self._stretch(game.environment, game.bookmark(saving=False), stretch.restarted)
            if ended:
                self._idle.append(game.environment)
            else:
                going_on.append(game)
        self.games = going_on
        return finished
