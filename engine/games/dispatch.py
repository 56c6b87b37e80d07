"""The rules of whichever game a state belongs to, for compiled code.

The game is chosen at compile time by the state's type. Passing its functions as arguments instead would
stop Numba from caching the caller.
"""

import zlib
from collections.abc import Callable
from typing import Any

import numba
import numpy as np

from fupan.engine.games.game import BLACK, State, copy_array, end_turn
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import CALLEE_OPTIONS, inner

_RULES_OF: dict[Any, Any] = {}


def bind(state_type: np.dtype[np.void], rules: object) -> None:
    """Have states of this type follow `rules`, whose attributes are the functions that `Game` lists."""
    record = numba.from_dtype(state_type)
    # Numba names machine code by a count of the types that its process has met. Two games that each had the
    # same count when they were cached would be linked as one in a process that loads both.
    record._code = 1 << 30 | zlib.crc32(str(state_type).encode()) >> 2
    _RULES_OF[record] = rules


def _rule(name: str, otherwise: Callable[[Any], Any] = lambda game: None) -> Callable[..., Any]:
    """A function that compiles to the one of this name in its first argument's game.

    For a game that has none, `otherwise` gives what stands in.
    """

    def rule(*arguments: Any) -> Any:
        raise TypeError(f"{name} is for compiled code; from Python, use Position")

    def choose(*types: Any) -> Any:
        game = _RULES_OF[types[0]]
        return getattr(game, name) or otherwise(game)

    numba.extending.overload(rule, jit_options=CALLEE_OPTIONS, strict=False)(choose)
    return rule


_start = _rule("start")
_play = _rule("play")
begin_cleanup = _rule("begin_cleanup")
put = _rule("put")
mark_legal = _rule("mark_legal")
mark_sensible = _rule("mark_sensible", lambda game: game.mark_legal)
score = _rule("score")
write_stones = _rule("write_stones")
write_owners = _rule("write_owners", lambda game: game.write_stones)
write_marks = _rule("write_marks")
skip_turn = _rule("skip_turn", lambda game: end_turn)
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
def _play_one_by_one(state: State, moves: Array) -> None:
    for move in moves:
        play(state, move)


play_line = _rule("play_line", lambda game: _play_one_by_one)


@inner
def copy_state(sources: Array, source: int, targets: Array, target: int) -> None:
    """From one array of states to another."""
    source_bytes = sources[source : source + 1].view(np.uint8)
    target_bytes = targets[target : target + 1].view(np.uint8)
    copy_array(source_bytes[: _bytes_in_use(sources[source])], target_bytes)
