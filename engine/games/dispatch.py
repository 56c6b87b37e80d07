"""The rules of whichever game a state belongs to, for compiled code.

The game is chosen at compile time by the state's type. Passing its functions as arguments instead would
stop Numba from caching the caller.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fupan.engine.games import GAMES, imagined
from fupan.engine.games.game import BLACK, WHITE, State
from fupan.engine.system.compiler import OPTIONS, inner

_GAME_OF: dict[Any, Any] = {numba.from_dtype(game.state): game for game in GAMES.values()}
_GAME_OF[numba.from_dtype(imagined.STATE)] = imagined


def _rule(name: str, wrap: Callable[[Any], Any] = lambda function: function) -> Callable[..., Any]:
    def rule(*arguments: Any) -> Any:
        raise TypeError(f"{name} is for compiled code; from Python, use Position")

    @numba.extending.overload(rule, jit_options=OPTIONS, strict=False)  # type: ignore[untyped-decorator]
    def _(*types: Any) -> Any:
        return wrap(getattr(_GAME_OF[types[0]], name))

    return rule


_start = _rule("start")
_play = _rule("play")
put = _rule("put")
mark_legal = _rule("mark_legal")
mark_sensible = _rule("mark_sensible")
score = _rule("score")
write_stones = _rule("write_stones")
write_owners = _rule("write_owners")
write_planes = _rule("write_planes")
orientation = _rule("white_view", lambda view: lambda state: view if state.to_move == WHITE else 0)
"""The symmetry that turns the board toward the side to move."""


@inner
def start(state: State) -> None:
    state.to_move, state.last_move = BLACK, -1
    _start(state)


@inner
def play(state: State, move: int) -> None:
    _play(state, np.int64(move))
    state.to_move, state.last_move = -state.to_move, move
    state.ply += 1
