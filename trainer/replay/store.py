"""The replay window's states on one size of board, or a task's, as rows of one table."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.games.go_rules import RULE_SET
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.targets import discounted_sums
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.row_queue import RowQueue
from fupan.trainer.replay.weighting import Durations
from fupan.trainer.selfplay import exploration

Targets = dict[str, Array]

# A trajectory has a row for each move, and a last one for the state that it ended in.
ROW = np.dtype(
    [
        ("origin", np.int64),  # among the sources: a game's first move, or an observation's first frame
        ("before", np.int32),  # how many rows of the same trajectory
        ("after", np.int32),
        ("ply", np.int32),
        ("move", np.int32),
        ("komi", np.float32),
        ("rule_set", RULE_SET),
        ("reward", np.float32),
        ("value", np.float32),  # on a board the target; in a task the search's, to bootstrap from
        ("score", np.float32),
        ("regret", np.float32),
        ("priority", np.float32),
        ("weight", np.float32),
        ("curiosity", np.float32),  # the return of cross-entropy exploration
        ("chance", np.float32),
        ("emphasis", np.int16),  # how many times as often as usual it is drawn
        ("side", np.int8),  # on a board, the colour that the value and the score are for
        ("full", np.bool_),  # whether it has a policy, and so may be drawn
        ("over", np.bool_),  # whether its value is exact, since nothing follows
    ],
    align=True,
)


class Addition(NamedTuple):
    """How much one iteration added."""

    iteration: int
    rows: int
    sources: int


class ReplayStore(ABC):
    """Inputs are not stored. They are rebuilt from sources: a game's moves, or a task's frames."""

    def __init__(self, settings: Settings, size: int) -> None:
        self.settings = settings
        self.size = size
        self.samples: Array = np.empty(0, np.int64)
        """The rows that may be drawn."""
        self.lots: Array = self.samples
        """The same rows, each as many times as its emphasis."""
        self._rows = RowQueue()
        self._policies = RowQueue()
        self._sources = RowQueue()
        self._additions: deque[Addition] = deque()
        self._durations = Durations()
        self._control = settings.new_control(np.random.default_rng(settings.seed))
        """It gives the regrets and the emphases."""

    @property
    def rows(self) -> Array:
        return self._rows.rows

    def add(self, iteration: int, trajectories: Sequence[Trajectory[Any]]) -> None:
        highest_priority = self.rows["priority"].max() if len(self.rows) else 1
        origin = self._sources.written
        tables = []
        policies = []
        sources = []
        for trajectory in trajectories:
            table = self._table(trajectory)
            sources.append(self._describe(trajectory, table))
            table["origin"] += origin
            table["priority"] = highest_priority  # until it has been trained on once
            stored_rows, their_policies = self._stored(trajectory, table)
            tables.append(stored_rows)
            policies.append(their_policies)
            origin += len(sources[-1])
        self._rows.append(np.concatenate(tables, dtype=ROW))
        self._policies.append(np.concatenate(policies))
        self._sources.append(np.concatenate(sources))
        self._additions.append(Addition(iteration, sum(map(len, tables)), sum(map(len, sources))))
        self._list_samples()

    def _list_samples(self) -> None:
        self.samples = np.flatnonzero(self.rows["full"])
        self.lots = self.samples.repeat(self.rows["emphasis"][self.samples])

    def _table(self, trajectory: Trajectory[Any]) -> Array:
        """Its rows, with the columns that boards and tasks have alike."""
        settings = self.settings.replay
        steps = trajectory.steps
        count = len(steps)
        table = np.zeros(count + 1, ROW)
        table["before"] = np.arange(count + 1)
        table["after"] = count - table["before"]
        table["ply"] = trajectory.opening.ply + table["before"]
        table["weight"] = self._durations.weigh(count) if settings.episode_weighting else 1
        moves = table[:-1]
        for column in ("move", "reward", "full", "chance"):
            moves[column] = steps[column]
        moves["regret"] = self._control.regrets(trajectory)
        moves["emphasis"] = self._control.emphases(trajectory)
        if self.settings.selfplay.exploration:
            moves["curiosity"] = discounted_sums(steps["gap"], exploration.DISCOUNT)
            if settings.correct_exploration:
                searched = trajectory.policies[np.arange(count), steps["move"]].astype(np.float32)
                moves["weight"] *= exploration.corrections(searched, steps["chance"])
        return table

    def _stored(self, trajectory: Trajectory[Any], table: Array) -> tuple[Array, Array]:
        """The rows of its table that are kept, and a policy for each."""
        return table, np.pad(trajectory.policies, ((0, 1), (0, 0)))

    def drop_before(self, iteration: int) -> None:
        while self._additions and self._additions[0].iteration < iteration:
            oldest = self._additions.popleft()
            self._rows.drop(oldest.rows)
            self._policies.drop(oldest.rows)
            self._sources.drop(oldest.sources)
            self._list_samples()

    def around(self, rows: Array, offsets: Array) -> tuple[Array, Array]:
        """[rows, offsets]: the rows that far on, held within their game, and whether each is that far."""
        held = np.clip(offsets, -self.rows["before"][rows, None], self.rows["after"][rows, None])
        return rows[:, None] + held, held == offsets

    def fresh_values(self, rows: Array, reanalyser: Reanalyser) -> Array:
        """The newest network's, or the exact ones, for rows of any shape."""
        distinct, places = np.unique(rows, return_inverse=True)
        values = self.rows["value"][distinct]
        unfinished = ~self.rows["over"][distinct]
        if unfinished.any():
            values[unfinished] = reanalyser.values(self.size, self.observations(distinct[unfinished]))
        return np.asarray(values[places].reshape(rows.shape))

    def reanalyse(self, rows: Array, reanalyser: Reanalyser) -> None:
        """Replace the policies of those of `rows` that have one."""
        rows = np.unique(rows[self.rows["full"][rows]])
        if len(rows):
            self._policies.rows[rows] = reanalyser.policies(self.size, self.observations(rows))

    @abstractmethod
    def _describe(self, trajectory: Any, table: Array) -> Array:
        """Fill in the other columns of its table, and return the sources of its inputs."""

    @abstractmethod
    def observations(self, rows: Array) -> Array:
        """What a search starts from."""

    @abstractmethod
    def inputs(self, rows: Array) -> Array:
        """What the network reads."""

    @abstractmethod
    def targets(
        self, rows: Array, present: Array, reanalyser: Reanalyser, rng: np.random.Generator
    ) -> list[Targets]:
        """Inputs and targets for each step of unrolling. The first two are as `around` gives them."""

    @abstractmethod
    def path_targets(self, rows: Array, reanalyser: Reanalyser) -> Array:
        """[rows]: what path consistency pulls their values toward."""
