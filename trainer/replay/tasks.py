"""A task's stretches in the replay window. Each frame is stored once, and stacked when it is drawn."""

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.data.targets import n_step_returns, reward_aware_target
from fupan.trainer.data.trajectories import Stretch
from fupan.trainer.replay.analyst import Analyst
from fupan.trainer.replay.shelf import Shelf, Targets


def value_prefixes(rewards: Array, horizon: int) -> Array:
    """[states, steps]: the sums of `rewards` so far, begun afresh after every `horizon` steps."""
    parts = np.split(rewards, range(horizon, rewards.shape[1], horizon), axis=1)
    return np.concatenate([part.cumsum(1) for part in parts], 1)


class TaskShelf(Shelf):
    def _describe(self, game: Stretch, table: Array) -> Array:
        table["origin"], table["over"][-1] = table["before"], game.tail is None
        table["value"] = np.append(game.steps["worth"], game.tail or 0)
        return np.stack(game.frames)

    def situations(self, rows: Array) -> Array:
        firsts = self.rows["origin"][rows] - self._sources.dropped
        return np.asarray(self._sources.rows[firsts[:, None] + np.arange(self.settings.task.frames)])

    def _returns(self, rows: Array, analyst: Analyst) -> Array:
        task = self.settings.task
        ahead, _ = self.around(rows, np.arange(task.td_steps + 1))
        last = ahead[:, -1]
        later = (
            self.fresh_values(last, analyst) if self.settings.replay.reanalyse else self.rows["value"][last]
        )
        return n_step_returns(self.rows["reward"][ahead[:, :-1]], last - rows, later, task.discount)

    def targets(
        self, rows: Array, present: Array, analyst: Analyst, rng: np.random.Generator
    ) -> list[Targets]:
        table, policies = self.rows[rows], self._policies.rows[rows].astype(np.float32)
        returns = self._returns(rows.ravel(), analyst).reshape(rows.shape).astype(np.float32)
        rewards = value_prefixes(table["reward"], self.settings.network.value_prefix or 1)
        # After a task's end no action earns anything. After a mere cut, what follows is unknown.
        moves = np.where(table["after"] > 0, table["move"], rng.integers(policies.shape[2], size=rows.shape))
        steps = []
        for step in range(rows.shape[1]):
            targets = {
                "policy": policies[:, step] * table["full"][:, step, None],
                "value": returns[:, step],
                "move": moves[:, step],
                "present": present[:, step],
                "known": present[:, step] | table["over"][:, step],
            }
            if step:
                targets["reward"] = rewards[:, step - 1]
            if not step or self.settings.loss.consistency:
                targets["planes"] = self.situations(rows[:, step])
            steps.append(targets)
        return steps

    def path_targets(self, rows: Array, analyst: Analyst) -> Array:
        replay = self.settings.replay
        path, on_path = self.around(rows, np.arange(replay.path_span + 1))
        values, rewards = self.fresh_values(path, analyst), self.rows["reward"][path]
        return reward_aware_target(values, rewards, on_path, replay.path_decay, self.settings.task.discount)
