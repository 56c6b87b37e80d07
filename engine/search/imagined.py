"""What stands in for a game in MuZero's tree: every move is allowed, and play never ends."""

from types import SimpleNamespace

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import SHARED_FIELDS, State, all_bytes, end_turn, fill, stay_over
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

STATE = np.dtype([*SHARED_FIELDS, ("single_player", np.bool_)], align=True)


@inner
def play(state: State, move: int) -> None:
    """The learned model alone knows what a move does."""
    if not state.single_player:
        end_turn(state)


@inner
def mark_sensible(state: State, mask: Array) -> None:
    fill(mask, 1)


@inner
def score(state: State) -> float:
    return 0.0


dispatch.bind(
    STATE,
    SimpleNamespace(
        play=play, begin_cleanup=stay_over, mark_sensible=mark_sensible, score=score, bytes_in_use=all_bytes
    ),
)
