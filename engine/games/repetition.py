"""An end to games in which pieces could go to and fro for ever. It is for the states of `pieces`."""

from typing import Any

import numpy as np

from fupan.engine.games.game import State
from fupan.engine.system.compiler import inner

IDLE_TURNS = 100
"""After so many turns in a row with no progress, most games are at a standstill."""
REMEMBERED = 100
"""A position is looked for among so many before it."""

FIELDS: list[tuple[Any, ...]] = [("idle", np.int64), ("seen", np.int64, REMEMBERED)]

FACTORS = np.random.default_rng(0).integers(-1 << 50, 1 << 50, 128)
"""A position's hash is the sum of its points' contents, each times the point's factor."""


@inner
def _hash(state: State) -> int:
    total: int = state.to_move
    for point in range(len(state.board)):
        total += FACTORS[point] * (state.board[point] + 2 * np.int64(state.marks[point]))
    return total


@inner
def begin_afresh(state: State) -> None:
    """At the start, and after a turn that can never be taken back."""
    state.idle = 0
    state.seen[0] = _hash(state)


@inner
def is_standstill(state: State, progress: bool, most_idle: int) -> bool:
    """Note the position after a turn. Has it come up for the third time, or have `most_idle` turns passed?"""
    if progress:
        begin_afresh(state)
        return False
    state.idle += 1
    position = _hash(state)
    earlier = 0
    for index in range(min(state.idle, REMEMBERED)):
        earlier += int(state.seen[index] == position)
    state.seen[state.idle % REMEMBERED] = position
    return bool(earlier >= 2 or state.idle >= most_idle)
