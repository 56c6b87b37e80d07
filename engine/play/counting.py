"""The count of a finished game of Go, by playouts and by the network. docs/guis.md has its record."""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go_cells import CELL
from fupan.engine.games.go_playouts import played_out
from fupan.engine.games.go_rules import Tax
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.endgame import chains, endgames, leaning_of_chains, with_neighbours, without
from fupan.engine.system.arrays import Array

BEYOND_DOUBT = 0.8
"""Where the playouts lean so far, the network is not heard."""


def dead_stones(position: Position, network: NetworkEvaluator) -> Array:
    """[row, column]."""
    stones = position.stones()
    ownership = played_out(position).ownership
    if "ownership" in network.model.info.heads:
        (end,) = endgames([position], network)
        both = (ownership + end.ownership.mean(0)) / 2
        ownership = np.where(np.abs(ownership) > BEYOND_DOUBT, ownership, both)
    leaning = leaning_of_chains(stones, ownership)
    return _with_borders_closed(stones, leaning < 0, leaning < BEYOND_DOUBT, ownership)


def _with_borders_closed(stones: Array, dead: Array, doubtful: Array, ownership: Array) -> Array:
    """More `dead` stones, where the board then fits `ownership` better.

    Players who have passed leave no wide space between them. So doubtful stones in the other's territory
    are dead, although they might live against careless play.
    """

    def fit(removed: Array) -> float:
        return float((_areas(np.where(removed, EMPTY, stones)) * ownership).sum())

    for colour in (BLACK, WHITE):
        suspects = doubtful & (stones == colour)
        for space in chains(suspects | dead | (stones == EMPTY)):
            more = dead | (space & suspects)
            if fit(more) > fit(dead):
                dead = more
    return dead


def _areas(stones: Array) -> Array:
    """[row, column]: each side's stones, and the empty points that it alone reaches."""
    rows, columns = stones.shape
    return Position.from_stones(Rules.of("go", (columns, rows)), stones).owners()


def sekis(cleared: Position) -> Array:
    """[row, column]: on a board with no dead stones, the groups beside a point that neither side can fill.

    A group includes its eyes.
    """
    stones = cleared.stones()
    beside_shared = with_neighbours((played_out(cleared).unfilled > 0.5) & (stones == EMPTY))
    marked = np.zeros(stones.shape, np.bool_)
    for group in chains(_areas(stones)):
        marked[group] = (group & beside_shared).any()
    return marked


def counted(position: Position, dead: Array) -> Position:
    """The board to be scored: without the `dead` stones, and with its sekis marked if the rules tax them."""
    cleared = without(position, dead)
    if position.rules.rule_set.tax != Tax.NONE:
        points = np.flatnonzero(sekis(cleared))
        cleared.state["seki"][0, CELL[position.rules.board.columns, points]] = True
    return cleared
