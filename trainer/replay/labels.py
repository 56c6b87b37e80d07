"""A distillation's replay window: the labelled positions, which are rebuilt from their games' moves."""

from typing import Any, cast

import numpy as np

from fupan.engine.games.game import WHITE
from fupan.engine.games.position import sensible_moves
from fupan.engine.system.arrays import Array
from fupan.trainer.data.labels import LabelledGame
from fupan.trainer.data.trajectories import Trajectory
from fupan.trainer.replay.boards import BoardStore
from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.store import Targets


def _turned(by_move: Array, views: Array) -> Array:
    """[batch, moves] or [batch, points], with each put where the network sees it."""
    turned = np.empty_like(by_move)
    np.put_along_axis(turned, views[:, : by_move.shape[1]], by_move, 1)
    return turned


class LabelStore(BoardStore):
    """Only a labelled position has a row, and its whole label takes the place of a policy."""

    def _stored(self, trajectory: Trajectory[Any], table: Array) -> tuple[Array, Array]:
        return table[table["full"]], cast(LabelledGame, trajectory).labels

    def targets(
        self, rows: Array, present: Array, reanalyser: Reanalyser, rng: np.random.Generator
    ) -> list[Targets]:
        drawn = rows[:, 0]
        labels = self._policies.rows[drawn]
        states = self.observations(drawn)
        symmetries = rng.choice(self._rules.game.symmetries, len(drawn))
        views = self._encoder.views(self.size)[symmetries, np.where(states["to_move"] == WHITE, 1, 0)]
        targets = {
            "planes": self._encoder.encode(states, symmetries),
            "sensible": _turned(sensible_moves(states), views),
            "policy": _turned(labels["policy"], views).astype(np.float32),
            "value": labels["value"].astype(np.float32),
            "score": labels["score"].astype(np.float32),
            "ownership": _turned(labels["ownership"], views).astype(np.float32),
            "present": present[:, 0],
        }
        return [targets]
