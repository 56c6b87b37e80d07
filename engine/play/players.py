"""What a player is, and those that need no network."""

from collections.abc import Sequence

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.lockstep import MAX_GAMES, LockstepSearch
from fupan.engine.play.swap import minding_swap
from fupan.engine.search import SearchSettings
from fupan.engine.search.grave import grave_move
from fupan.engine.search.playouts import PlayoutEvaluator
from fupan.engine.system.arrays import Array

RESIGN = -1
PLAIN_UCT = SearchSettings(algorithm="uct", solver=False)


class Player:
    """The interface, and by itself a player that picks any legal move."""

    capacity = MAX_GAMES
    """The most positions that `choose` takes."""

    def __init__(self) -> None:
        self.rng = np.random.default_rng(0)

    def seed(self, seed: Sequence[int] | None) -> None:
        """None takes a seed from the operating system."""
        self.rng.bit_generator.state = np.random.PCG64(seed).state

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        """A move or RESIGN for each position. `seconds_left` is the clock, in a game that has one."""
        return [int(self.rng.choice(position.legal_moves())) for position in positions]

    def dead_stones(self, position: Position) -> Array | None:
        """[row, column]: those that it would take off a finished Go board. None if it has no opinion."""
        return None

    def close(self) -> None:
        """Let go of whatever the player holds."""


class UctPlayer(Player):
    """UCB1 with random playouts."""

    def __init__(self, rules: Rules, simulations: int) -> None:
        super().__init__()
        self._playouts = PlayoutEvaluator(self.rng)
        self._search = LockstepSearch(rules, self._playouts, PLAIN_UCT, self.rng, simulations)
        self.capacity = self._search.capacity

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        searched = zip(positions, self._search.best_moves(positions), strict=True)
        return [minding_swap(position, best.move, best.value, self._playouts) for position, best in searched]


class GravePlayer(Player):
    """MC-GRAVE."""

    def __init__(self, simulations: int) -> None:
        super().__init__()
        self._simulations = simulations

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        return [grave_move(position, self._simulations, self.rng) for position in positions]
