"""What stands in for a game in a learned model's tree: every move is allowed, and play never ends."""

from fupan.engine.games.game import State, fill, state_type
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

STATE = state_type()


@inner
def play(state: State, move: int) -> None:
    """The model alone knows what a move does."""


@inner
def mark_sensible(state: State, mask: Array) -> None:
    fill(mask, 1)


@inner
def score(state: State) -> float:
    return 0.0
