"""Quick games between two models, each opening from both sides."""

from dataclasses import replace

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position, stack
from fupan.engine.search import Evaluator, Search, search_with
from fupan.engine.system.arrays import Array
from fupan.trainer.config.settings import Settings

OPENING_MOVES = 2
SIMULATIONS = 2
"""The fewest with which both heads count: the value chooses between the policy's two best moves."""


class PairedGames:
    """They advance together. Only the openings are left to chance, so equal models split every pair."""

    def __init__(
        self, settings: Settings, ours: Evaluator, theirs: Evaluator, pairs: int, rng: np.random.Generator
    ) -> None:
        rules = settings.game.rules
        self._positions: list[Position] = []
        for _ in range(pairs):
            opening = Position(rules)
            opening.play_at_random(OPENING_MOVES, rng)
            self._positions += [opening, opening.copy()]
        self._our_colours = np.tile([BLACK, WHITE], pairs)
        search = replace(settings.engine_search, algorithm="gumbel", temperature=0, dirichlet_weight=0)
        self._ours, self._theirs = (
            search_with(rules, evaluator, search, rng, simulations=SIMULATIONS, trees=2 * pairs)
            for evaluator in (ours, theirs)
        )

    @property
    def over(self) -> bool:
        return all(position.over for position in self._positions)

    def advance(self) -> None:
        """Let each model move wherever it is its turn."""
        self._move(self._ours, self._our_colours)
        self._move(self._theirs, -self._our_colours)

    def _move(self, search: Search, colours: Array) -> None:
        due = [
            position
            for position, colour in zip(self._positions, colours, strict=True)
            if position.to_move == colour and not position.over
        ]
        if not due:
            return
        moves = search.run(stack(due), SIMULATIONS).moves.tolist()
        for position, move in zip(due, moves, strict=True):
            position.force(move, position.to_move)

    def points(self) -> Array:
        """[pairs, 2]: ours in each game, with 1 for a win and ½ for a draw."""
        winners = np.array([position.winner() for position in self._positions])
        return np.asarray((1 + winners * self._our_colours) / 2).reshape(-1, 2)
