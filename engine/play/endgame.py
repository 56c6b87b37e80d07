"""The end of a game of Go as people see it: which stones are dead, and whether anything is left to play."""

from collections.abc import Iterator
from functools import cached_property

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position, stack
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.search import Search, SearchSettings
from fupan.engine.system.arrays import Array

CONTINUATIONS = 3
SIMULATIONS = 8
SURE = 0.7
"""Of ownership, which runs from -1 to 1."""


def _with_neighbours(points: Array) -> Array:
    """A [row, column] mask, grown by one point in each direction."""
    grown = points.copy()
    grown[1:] |= points[:-1]
    grown[:-1] |= points[1:]
    grown[:, 1:] |= points[:, :-1]
    grown[:, :-1] |= points[:, 1:]
    return grown


def chains(stones: Array) -> Iterator[Array]:
    """A mask for each chain of [row, column] `stones`."""
    left = stones != EMPTY
    while left.any():
        first = left.argmax()
        same_colour = stones == stones.flat[first]
        chain = np.zeros_like(left)
        chain.flat[first] = True
        while True:
            grown = _with_neighbours(chain) & same_colour
            if (grown == chain).all():
                break
            chain = grown
        left &= ~chain
        yield chain


def _played_on(positions: list[Position], evaluator: NetworkEvaluator) -> list[Position]:
    """Some quick continuations of each. The head sees life and death better once the captures are near."""
    rules = positions[0].rules
    games = [position.copy() for position in positions for _ in range(CONTINUATIONS)]
    settings = SearchSettings("gumbel", temperature=0.5, candidates=4, score_weight=1.0, solver=False)
    rng = np.random.default_rng(0)
    search = Search(rules, evaluator, settings, rng, simulations=SIMULATIONS, trees=len(games))
    for _ in range(3 * rules.size):
        moves = search.run(stack(games), SIMULATIONS).moves.tolist()
        for game, move in zip(games, moves, strict=True):
            game.force(move, game.to_move)
            game.forget_passes()  # A pass must not save a dead stone.
    return games


class Endgame:
    """What the ownership head makes of a position. Without that head, every stone counts as alive."""

    def __init__(self, position: Position, evaluator: NetworkEvaluator, play_on: bool = False) -> None:
        """With `play_on` the head is asked about continuations of the position: slower, and surer."""
        self._position = position
        self._stones = position.stones()
        # Asked about the bare stones, since after a pass it would expect them to be counted as they stand.
        asked = [Position.from_stones(position.rules, self._stones, colour) for colour in (BLACK, WHITE)]
        if play_on and "ownership" in evaluator.model.info.heads:
            asked = _played_on(asked, evaluator)
        for_the_mover = evaluator.ownership(stack(asked))
        if for_the_mover is None:
            for_black = self._stones
        else:
            for_black = for_the_mover * [[each.to_move] for each in asked]
        self._ownership = for_black.reshape(-1, *self._stones.shape)  # [opinions, row, column]

    @cached_property
    def dead(self) -> Array:
        """[row, column]: the stones whose chains lean toward the opponent."""
        leaning = self._ownership.mean(0) * self._stones
        dead = np.zeros(self._stones.shape, np.bool_)
        for chain in chains(self._stones):
            dead[chain] = leaning[chain].mean() < 0
        return dead

    @cached_property
    def cleared(self) -> Position:
        """The board with the dead stones taken off, which is what gets scored."""
        return Position.from_stones(self._position.rules, np.where(self.dead, EMPTY, self._stones))

    @property
    def settled(self) -> bool:
        """Whether every point is sure to go to its present owner, whoever moves next."""
        if (np.abs(self._ownership) <= SURE).any():  # as in most of a game, and found without the chains
            return False
        return bool((self._ownership * self.cleared.owners() > SURE).all())

    def gains_nothing(self, move: int) -> bool:
        """Whether every point has an owner, and `move` only fills one of the mover's own."""
        owners = self.cleared.owners().ravel()
        return bool(owners.all() and move < len(owners) and owners[move] == self._position.to_move)

    def capturing_moves(self) -> Array:
        """[moves]: the legal ones on liberties of the opponent's dead stones."""
        targets = _with_neighbours(self.dead & (self._stones == -self._position.to_move))
        return np.asarray(np.append(targets.ravel(), False) & self._position.legal_mask())
