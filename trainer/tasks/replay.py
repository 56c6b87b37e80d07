"""A task's segments in the replay window. Each frame is stored once, and stacked when it is drawn."""

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.store import ReplayStore, Targets
from fupan.trainer.tasks.segments import Segment
from fupan.trainer.tasks.targets import n_step_returns, reward_aware_target, value_prefixes


class TaskStore(ReplayStore):
    """The window's segments."""

    def _describe(self, trajectory: Segment, table: Array) -> Array:
        table["origin"] = table["before"]
        table["value"] = np.append(trajectory.steps["worth"], trajectory.tail or 0)
        table["over"][-1] = trajectory.tail is None
        return np.stack(trajectory.frames)

    def observations(self, rows: Array) -> Array:
        first_frames = self.rows["origin"][rows] - self._sources.dropped
        return np.asarray(self._sources.rows[first_frames[:, None] + np.arange(self.settings.task.frames)])

    def inputs(self, rows: Array) -> Array:
        return self.observations(rows)

    def _returns(self, rows: Array, reanalyser: Reanalyser) -> Array:
        task = self.settings.task
        ahead, _ = self.around(rows, np.arange(task.td_steps + 1))
        last = ahead[:, -1]
        later = (
            self.fresh_values(last, reanalyser)
            if self.settings.replay.reanalyse
            else self.rows["value"][last]
        )
        return n_step_returns(self.rows["reward"][ahead[:, :-1]], last - rows, later, task.discount)

    def targets(
        self, rows: Array, present: Array, reanalyser: Reanalyser, rng: np.random.Generator
    ) -> list[Targets]:
        table = self.rows[rows]
        policies = self._policies.rows[rows].astype(np.float32)
        returns = self._returns(rows.ravel(), reanalyser).reshape(rows.shape).astype(np.float32)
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
            if step > 0:
                targets["reward"] = rewards[:, step - 1]
            if step == 0 or self.settings.loss.consistency:
                targets["planes"] = self.inputs(rows[:, step])
            steps.append(targets)
        return steps

    def path_targets(self, rows: Array, reanalyser: Reanalyser) -> Array:
        settings = self.settings.replay
        path, on_path = self.around(rows, np.arange(settings.path_span + 1))
        values = self.fresh_values(path, reanalyser)
        rewards = self.rows["reward"][path]
        return reward_aware_target(values, rewards, on_path, settings.path_decay, self.settings.task.discount)
