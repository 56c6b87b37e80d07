"""The replay window's states on one size of board, or a task's, as rows of one table."""

from abc import ABC, abstractmethod
from collections import deque
from collections.abc import Sequence
from typing import Any

import numpy as np

from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.targets import discounted_sums
from fupan.trainer.data.trajectories import Played
from fupan.trainer.replay.analyst import Analyst
from fupan.trainer.replay.tape import Tape
from fupan.trainer.replay.weighting import Durations
from fupan.trainer.selfplay import exploration

Targets = dict[str, Array]

# A game has a row for each move, and a last one for the state that it ended in.
ROW = np.dtype(
    [
        ("origin", np.int64),  # on the tape of sources: a game's first move, or an observation's first frame
        ("before", np.int32),  # rows of the same game
        ("after", np.int32),
        ("ply", np.int32),
        ("move", np.int32),
        ("komi", np.float32),
        ("reward", np.float32),
        ("value", np.float32),  # on a board the target; in a task the search's, to bootstrap from
        ("score", np.float32),
        ("regret", np.float32),
        ("priority", np.float32),
        ("weight", np.float32),
        ("curiosity", np.float32),  # the return of cross-entropy exploration
        ("chance", np.float32),
        ("full", np.bool_),  # whether it has a policy, and so may be drawn
        ("over", np.bool_),  # whether its value is exact, since nothing follows
    ],
    align=True,
)


class Shelf(ABC):
    def __init__(self, settings: Settings, size: int) -> None:
        self.settings, self.size = settings, size
        self._rows, self._policies, self._sources = Tape(), Tape(), Tape()
        self._lots: deque[tuple[int, int, int]] = deque()  # an iteration, its rows and its sources
        self._durations = Durations()
        self.samples: Array = np.empty(0, np.int64)
        """The rows that may be drawn."""

    @property
    def rows(self) -> Array:
        return self._rows.rows

    def add(self, iteration: int, games: Sequence[Played]) -> None:
        tables, sources, origin = [], [], self._sources.written
        highest = self.rows["priority"].max() if len(self.rows) else 1
        for game in games:
            tables.append(table := self._table(game))
            sources.append(self._describe(game, table))
            table["origin"] += origin
            table["priority"] = highest  # until it has been trained on once
            origin += len(sources[-1])
        self._rows.append(np.concatenate(tables, dtype=ROW))
        self._policies.append(np.concatenate([np.pad(game.policies, ((0, 1), (0, 0))) for game in games]))
        self._sources.append(np.concatenate(sources))
        self._lots.append((iteration, sum(map(len, tables)), sum(map(len, sources))))
        self.samples = np.flatnonzero(self.rows["full"])

    def _table(self, game: Played) -> Array:
        steps, count, replay = game.steps, len(game.steps), self.settings.replay
        table = np.zeros(count + 1, ROW)
        table["before"], table["after"] = np.arange(count + 1), np.arange(count, -1, -1)
        table["ply"] = game.opening.ply + table["before"]
        table["weight"] = self._durations.weigh(count) if replay.episode_weighting else 1
        moves = table[:-1]
        for column in ("move", "reward", "full", "chance"):
            moves[column] = steps[column]
        moves["regret"] = game.regrets()
        if self.settings.selfplay.exploration:
            moves["curiosity"] = discounted_sums(steps["gap"], exploration.DISCOUNT)
            if replay.correct_exploration:
                searched = game.policies[np.arange(count), steps["move"]].astype(np.float32)
                moves["weight"] *= exploration.corrections(searched, steps["chance"])
        return table

    def drop_before(self, iteration: int) -> None:
        while self._lots and self._lots[0][0] < iteration:
            _, rows, sources = self._lots.popleft()
            for tape, count in ((self._rows, rows), (self._policies, rows), (self._sources, sources)):
                tape.drop(count)
            self.samples = np.flatnonzero(self.rows["full"])

    def around(self, rows: Array, offsets: Array) -> tuple[Array, Array]:
        """[rows, offsets]: the rows that far on, held within their game, and whether each is that far."""
        held = np.clip(offsets, -self.rows["before"][rows, None], self.rows["after"][rows, None])
        return rows[:, None] + held, held == offsets

    def fresh_values(self, rows: Array, analyst: Analyst) -> Array:
        """The newest network's, or the exact ones, for rows of any shape."""
        distinct, places = np.unique(rows, return_inverse=True)
        values, open_ = self.rows["value"][distinct], ~self.rows["over"][distinct]
        if open_.any():
            values[open_] = analyst.values(self.size, self.situations(distinct[open_]))
        return np.asarray(values[places].reshape(rows.shape))

    def reanalyse(self, rows: Array, analyst: Analyst) -> None:
        """Replace the policies of those of `rows` that have one."""
        if len(rows := np.unique(rows[self.rows["full"][rows]])):
            self._policies.rows[rows] = analyst.policies(self.size, self.situations(rows))

    @abstractmethod
    def _describe(self, game: Any, table: Array) -> Array:
        """Fill in the columns that depend on the kind of game, and return the sources of its inputs."""

    @abstractmethod
    def situations(self, rows: Array) -> Array:
        """What a search starts from."""

    @abstractmethod
    def targets(
        self, rows: Array, present: Array, analyst: Analyst, rng: np.random.Generator
    ) -> list[Targets]:
        """Inputs and targets for each step of unrolling. The first two are as `around` gives them."""

    @abstractmethod
    def path_targets(self, rows: Array, analyst: Analyst) -> Array: ...
