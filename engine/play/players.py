"""Players that move in many games at once."""

from collections.abc import Sequence

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.games.rules import Rules
from fupan.engine.play.swap import minding_swap, without_swap
from fupan.engine.search import Evaluation, SearchSettings, node_bytes, search_with
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.search.grave import grave_move
from fupan.engine.search.playouts import PlayoutEvaluator
from fupan.engine.system.arrays import Array

RESIGN = -1
MAX_GAMES = 64
FOREST_BYTES = 256 << 20

PLAYING = SearchSettings(score_weight=0.2)
"""How a model searches when it plays to win."""
PLAIN_UCT = SearchSettings(algorithm="uct", solver=False)


class Player:
    """The interface, and by itself a player that picks any legal move."""

    capacity = MAX_GAMES
    """The most positions that `choose` takes."""

    def __init__(self) -> None:
        self.rng = np.random.default_rng(0)

    def seed(self, seed: Sequence[int]) -> None:
        self.rng.bit_generator.state = np.random.PCG64(seed).state

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        """A move or RESIGN for each position. `seconds_left` is the clock, in a game that has one."""
        return [int(self.rng.choice(position.legal_moves())) for position in positions]

    def close(self) -> None:
        """Let go of whatever the player holds."""


class SearchPlayer(Player):
    """Searches every position afresh, all in one batch. Without an evaluator it uses random playouts."""

    def __init__(
        self, rules: Rules, evaluator: Evaluator | None, settings: SearchSettings, simulations: int
    ) -> None:
        super().__init__()
        self.capacity = int(
            np.clip(FOREST_BYTES // (simulations * node_bytes(rules, evaluator)), 1, MAX_GAMES)
        )
        self._evaluator, self._simulations = evaluator or PlayoutEvaluator(self.rng), simulations
        self._search = search_with(
            rules, self._evaluator, settings, self.rng, simulations=simulations, trees=self.capacity
        )

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        decisions = self._search.run(without_swap(stack(positions)), self._simulations)
        choices = zip(positions, decisions.moves.tolist(), decisions.values.tolist(), strict=True)
        return [minding_swap(position, move, value, self._evaluator) for position, move, value in choices]


class GravePlayer(Player):
    def __init__(self, simulations: int) -> None:
        super().__init__()
        self._simulations = simulations

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        return [grave_move(position, self._simulations, self.rng) for position in positions]


def blurred(evaluator: Evaluator, noise: float, rng: np.random.Generator) -> Evaluator:
    """A weaker evaluator: `noise` is in units of the logits, and a tenth of it falls on the value."""

    def evaluate(states: Array) -> Evaluation:
        evaluation = evaluator(states)
        evaluation.logits[:] += noise * rng.gumbel(size=evaluation.logits.shape)
        evaluation.value[:] = np.clip(evaluation.value + noise / 10 * rng.normal(size=len(states)), -1, 1)
        return evaluation

    return evaluate
