"""Which stones are dead at the end of a match game, under rules that leave them on the board."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.position import Position
from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.play.counting import dead_stones
from fupan.engine.play.players import Player
from fupan.engine.system.arrays import Array
from fupan.weights import best_model


class Arbiter:
    """What both players say holds. The shipped model decides the rest, and is loaded only then."""

    @cached_property
    def _network(self) -> NetworkEvaluator:
        return evaluator_for(Model.load(best_model("go")))

    def judge(self, position: Position, players: Sequence[Player]) -> tuple[Array, int]:
        """The [row, column] dead stones, and the number of stones on which the players did not agree."""
        first, second = (player.dead_stones(position) for player in players)
        if first is None or second is None:
            dead = np.zeros(position.rules.board.shape, np.bool_)
            undecided = position.stones() != EMPTY
        else:
            dead = first & second
            undecided = first != second
        if undecided.any():
            dead |= undecided & dead_stones(position, self._network)
        return dead, int(undecided.sum())
