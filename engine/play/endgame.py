"""The end of a game of Go as people see it: which stones are dead, and whether anything is left to play."""

from collections.abc import Iterator
from dataclasses import replace
from functools import cached_property

import numpy as np

from fupan.engine.games import go_scoring
from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.games.position import Position, stack
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.system.arrays import Array

SURE = 0.7
"""Of ownership, which runs from -1 to 1."""


def with_neighbours(points: Array) -> Array:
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
            grown = with_neighbours(chain) & same_colour
            if (grown == chain).all():
                break
            chain = grown
        left &= ~chain
        yield chain


def leaning_of_chains(stones: Array, ownership: Array) -> Array:
    """[row, column]: for each stone its chain's mean ownership, from 1 if alive to -1 if dead."""
    leaning = np.zeros(stones.shape)
    for chain in chains(stones):
        leaning[chain] = (ownership * stones)[chain].mean()
    return leaning


def has_chain_without_liberty(stones: Array) -> bool:
    return any(not (with_neighbours(chain) & (stones == EMPTY)).any() for chain in chains(stones))


def without(position: Position, dead: Array) -> Position:
    """The board to be counted, once the [row, column] `dead` stones have been taken as prisoners."""
    cleared = Position.from_stones(position.rules, np.where(dead, EMPTY, position.stones()), position.to_move)
    if position.rules.game.has_rule_sets:
        for name, _ in go_scoring.TALLIES:
            cleared.state[name] = position.state[name]
        cleared.state["no_result"] = position.state["no_result"]
        cleared.state["agreed"] = True
    return cleared


def _bare(position: Position) -> Position:
    """The stones and White's points alone, under rules by which dead stones get captured."""
    bare = Position.from_stones(replace(position.rules, rule_set=DEFAULT), position.stones(), BLACK)
    if position.rules.rule_set != DEFAULT:
        bare.state["komi"] = go_scoring.komi_in(position.state)
    return bare


def endgames(positions: list[Position], evaluator: NetworkEvaluator) -> list["Endgame"]:
    """What the ownership head makes of each position. Without that head, every stone counts as alive."""
    if "ownership" not in evaluator.model.info.heads:
        return [Endgame(position, position.stones()[None]) for position in positions]
    # Asked about the bare stones, since after a pass it would expect them to be counted as they stand.
    asked = []
    for position in positions:
        bare = _bare(position)
        asked += [bare, bare.copy()]
        asked[-1].to_move = WHITE
    states = stack(asked)
    for_black = evaluator.ownership(states) * states["to_move"][:, None]
    opinions = for_black.reshape(len(positions), -1, *positions[0].rules.board.shape)
    return list(map(Endgame, positions, opinions))


class Endgame:
    """A position with some opinions of who will own each point."""

    def __init__(self, position: Position, ownership: Array) -> None:
        """`ownership` is [opinions, row, column], from 1 for Black to -1 for White."""
        self._position = position
        self._stones = position.stones()
        self.ownership = ownership

    @cached_property
    def dead(self) -> Array:
        """[row, column]: the stones whose chains lean toward the opponent."""
        return leaning_of_chains(self._stones, self.ownership.mean(0)) < 0

    @cached_property
    def cleared(self) -> Position:
        """The board with the dead stones taken off, which is what gets scored."""
        return without(self._position, self.dead)

    @property
    def settled(self) -> bool:
        """Whether every point is sure to go to its present owner, whoever moves next."""
        if (np.abs(self.ownership) <= SURE).any():  # as in most of a game, and found without the chains
            return False
        return bool((self.ownership * self.cleared.owners() > SURE).all())

    def gains_nothing(self, move: int) -> bool:
        """Whether every point has an owner, and `move` only fills one of the mover's own."""
        owners = self.cleared.owners().ravel()
        return bool(owners.all() and move < len(owners) and owners[move] == self._position.to_move)

    def decided_points(self) -> Array:
        """[moves]: those inside areas that are sure to stay with their owner, whoever moves next."""
        owners = self.cleared.owners()
        sure = (self.ownership * owners).min(0) > SURE
        decided = np.zeros_like(sure)
        for area in chains(owners):
            decided[area] = sure[area].all()
        return np.append(decided.ravel(), False)

    def capturing_moves(self) -> Array:
        """[moves]: the legal ones on liberties of the opponent's dead stones."""
        targets = with_neighbours(self.dead & (self._stones == -self._position.to_move))
        return np.asarray(np.append(targets.ravel(), False) & self._position.legal_mask())
