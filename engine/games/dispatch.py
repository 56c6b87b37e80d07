"""The rules of whichever game a state belongs to, for compiled code.

The game is chosen at compile time by the state's type. Passing its functions as arguments instead would
stop Numba from caching the caller.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fupan.engine.games.game import BLACK, State, copy_array
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import CALLEE_OPTIONS, inner

_RULES_OF: dict[Any, Any] = {}


def bind(state_type: np.dtype[np.void], rules: object) -> None:
    """Have states of this type follow `rules`, whose attributes are the functions that `Game` lists."""
    _RULES_OF[numba.from_dtype(state_type)] = rules


def _rule(name: str) -> Callable[..., Any]:
    """A function that compiles to the one of this name in its first argument's game."""

    def rule(*arguments: Any) -> Any:
        raise TypeError(f"{name} is for compiled code; from Python, use Position")

    def choose(*types: Any) -> Any:
        return getattr(_RULES_OF[types[0]], name)

    numba.extending.overload(rule, jit_options=CALLEE_OPTIONS, strict=False)(choose)
    return rule


_start = _rule("start")
_play = _rule("play")
begin_cleanup = _rule("begin_cleanup")
put = _rule("put")
mark_legal = _rule("mark_legal")
mark_sensible = _rule("mark_sensible")
score = _rule("score")
write_stones = _rule("write_stones")
write_owners = _rule("write_owners")
_bytes_in_use = _rule("bytes_in_use")


@inner
def start(state: State) -> None:
    state.to_move = BLACK
    state.last_move = -1
    _start(state)


@inner
def play_refereed(state: State, move: int) -> None:
    """Make a move in a game that someone will count, and that so needs no cleanup."""
    _play(state, np.int64(move))
    state.last_move = move
    state.ply += 1


@inner
def play(state: State, move: int) -> None:
    play_refereed(state, move)
    begin_cleanup(state)


@inner
def copy_state(sources: Array, source: int, targets: Array, target: int) -> None:
    """From one array of states to another."""
    source_bytes = sources[source : source + 1].view(np.uint8)
    target_bytes = targets[target : target + 1].view(np.uint8)
    copy_array(source_bytes[: _bytes_in_use(sources[source])], target_bytes)
