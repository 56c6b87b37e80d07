"""The end of a game of Go as people see it: which stones are dead, and whether anything is left to play."""

from collections.abc import Iterator

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position, stack
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.search import Search, SearchSettings
from fupan.engine.system.arrays import Array

CONTINUATIONS, SIMULATIONS = 3, 8
SURE = 0.7
"""Of ownership, which runs from -1 to 1."""


def _grown(points: Array) -> Array:
    """A [row, column] mask with its neighbours."""
    padded = np.pad(points, 1)
    return np.asarray(points | padded[2:, 1:-1] | padded[:-2, 1:-1] | padded[1:-1, 2:] | padded[1:-1, :-2])


def chains(stones: Array) -> Iterator[Array]:
    """A mask for each chain of [row, column] `stones`."""
    left = stones != EMPTY
    while left.any():
        chain, first = np.zeros_like(left), left.argmax()
        chain.flat[first] = True
        while ((grown := _grown(chain) & (stones == stones.flat[first])) != chain).any():
            chain = grown
        left &= ~chain
        yield chain


def _played_on(positions: list[Position], evaluator: NetworkEvaluator) -> list[Position]:
    """Some quick continuations of each. The head sees life and death better once the captures are near."""
    rules, games = (
        positions[0].rules,
        [position.copy() for position in positions for _ in range(CONTINUATIONS)],
    )
    settings = SearchSettings("gumbel", temperature=0.5, candidates=4, score_weight=1.0, solver=False)
    search = Search(
        rules, evaluator, settings, np.random.default_rng(0), simulations=SIMULATIONS, trees=len(games)
    )
    for _ in range(3 * rules.size):
        for game, move in zip(games, search.run(stack(games), SIMULATIONS).moves.tolist(), strict=True):
            game.force(move, game.to_move)
            game.forget_passes()  # A pass must not save a dead stone.
    return games


class Endgame:
    """What the ownership head makes of a position. Without that head, every stone counts as alive."""

    def __init__(self, position: Position, evaluator: NetworkEvaluator, play_on: bool = False) -> None:
        """With `play_on` the head is asked about continuations of the position: slower, and surer."""
        self._position, self._stones = position, position.stones()
        # Asked about the bare stones, since after a pass it would expect them to be counted as they stand.
        asked = [Position.from_stones(position.rules, self._stones, colour) for colour in (BLACK, WHITE)]
        if play_on and "ownership" in evaluator.model.info.heads:
            asked = _played_on(asked, evaluator)
        views = evaluator.ownership(stack(asked))
        views = self._stones if views is None else views * [[each.to_move] for each in asked]
        self._views = views.reshape(-1, *self._stones.shape)  # for Black, whoever moves next
        leaning = self._views.mean(0) * self._stones
        self.dead = np.zeros(self._stones.shape, np.bool_)
        for chain in chains(self._stones):
            self.dead[chain] = leaning[chain].mean() < 0
        self.cleared = Position.from_stones(position.rules, np.where(self.dead, EMPTY, self._stones))
        """The board with the dead stones taken off, which is what gets scored."""

    @property
    def settled(self) -> bool:
        """Whether every point is sure to go to its present owner, whoever moves next."""
        return bool((self._views * self.cleared.owners() > SURE).all())

    def gains_nothing(self, move: int) -> bool:
        """Whether every point has an owner, and `move` only fills one of the mover's own."""
        owners = self.cleared.owners().ravel()
        return bool(owners.all() and move < len(owners) and owners[move] == self._position.to_move)

    def capturing_moves(self) -> Array:
        """[moves]: the legal ones on liberties of the opponent's dead stones."""
        targets = _grown(self.dead & (self._stones == -self._position.to_move))
        return np.asarray(np.append(targets.ravel(), False) & self._position.legal_mask())
