"""A game in plain Python, as the compiled search sees it.

Its state is the moves so far, and each of its rules calls back into Python. All such games have one type of
state, so they share one compiled search, and an edit to a game compiles nothing.
"""

import ctypes
import hashlib
import re
import threading
from dataclasses import dataclass
from functools import cached_property
from typing import Self

import numba
import numpy as np
from llvmlite import binding

from fupan.engine.games.game import SHARED_FIELDS, Game, State
from fupan.engine.games.python_game import PythonGame
from fupan.engine.games.python_positions import Node, Nodes
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner
from fupan.engine.system.plugins import PluginError, reporting_faults

LONGEST_GAME = 2000
"""A game that reaches so many moves is a draw."""

FIELDS = [
    ("game", np.int64),
    ("answer", np.float64, 3),  # the last call's: how it went, the side to move, and Black's lead
    ("length", np.int64),
    ("history", np.int16, LONGEST_GAME),
]
HOSTED_STATE = np.dtype([*SHARED_FIELDS, *FIELDS], align=True)
HISTORY_OFFSET = HOSTED_STATE.itemsize - 2 * LONGEST_GAME

STANDING, LEGAL, STONES = range(3)
"""What Python can be asked."""
STATUS, TO_MOVE, LEAD = range(3)
INTERRUPTED, FAILED, GOING_ON, OVER = range(4)

_GAMES: dict[int, "HostedGame"] = {}
_faults = threading.local()


class _CalledBackError(PluginError):
    """Compiled code can raise only what it was compiled with, so this fetches its own message."""

    def __init__(self, message: str | None = None) -> None:
        super().__init__(message or str(_faults.last))
        self.__cause__ = None if message else _faults.last.__cause__


class _InterruptedError(KeyboardInterrupt, Exception):
    """Ctrl-C, of a class that compiled code can raise."""


def _answer(question: int, game: int, size: int, history: int, length: int, answer: int, out: int) -> None:
    """`history`, `answer` and `out` are addresses."""
    numbers = (ctypes.c_double * 3).from_address(answer)
    try:
        node = _GAMES[game].nodes(size).after(ctypes.string_at(history, 2 * length))
        if question != STANDING:
            content = node.mask if question == LEGAL else node.stones
            ctypes.memmove(out, content, len(content))
        numbers[:] = [GOING_ON if node.lead is None else OVER, node.to_move, node.lead or 0]
    except KeyboardInterrupt:
        return
    except (Exception, SystemExit) as error:
        _faults.last = _reported(error)
        numbers[STATUS] = FAILED


def _reported(error: BaseException) -> BaseException:
    try:
        with reporting_faults():
            raise error
    except (Exception, SystemExit) as reported:
        return reported


_CALLBACK = ctypes.CFUNCTYPE(None, *[ctypes.c_int64] * 7)(_answer)
binding.add_symbol("fupan_ask_python", ctypes.cast(_CALLBACK, ctypes.c_void_p).value)
_ask_python = numba.types.ExternalFunction("fupan_ask_python", numba.void(*[numba.int64] * 7))


@inner
def _address(array: Array) -> int:
    return int(np.int64(array.ctypes.data))


@inner
def _ask(state: State, question: int, out: int) -> None:
    state.answer[STATUS] = INTERRUPTED
    history = _address(state.history)
    _ask_python(question, state.game, state.size, history, state.length, _address(state.answer), out)
    if state.answer[STATUS] == INTERRUPTED:
        raise _InterruptedError
    if state.answer[STATUS] == FAILED:
        raise _CalledBackError


@inner
def start(state: State) -> None:
    _ask(state, STANDING, 0)
    state.to_move = np.int64(state.answer[TO_MOVE])
    state.over = state.answer[STATUS] == OVER or state.length == LONGEST_GAME


@inner
def play(state: State, move: int) -> None:
    if not state.over:
        state.history[state.length] = move
        state.length += 1
        start(state)


@inner
def play_line(state: State, moves: Array) -> None:
    for move in moves[: LONGEST_GAME - state.length]:
        state.history[state.length] = state.last_move = move
        state.length += 1
        state.ply += 1
    start(state)


@inner
def mark_legal(state: State, mask: Array) -> None:
    _ask(state, LEGAL, _address(mask))


@inner
def write_stones(state: State, stones: Array) -> None:
    _ask(state, STONES, _address(stones))


@inner
def score(state: State) -> float:
    return float(state.answer[LEAD])


@inner
def bytes_in_use(state: State) -> int:
    return int(HISTORY_OFFSET + 2 * state.length)


@dataclass(frozen=True, eq=False, kw_only=True)
class HostedGame(Game):
    """The `Game` of a `PythonGame`."""

    kind: type[PythonGame]

    @classmethod
    def of(cls, kind: type[PythonGame], name: str) -> Self:
        if not isinstance(getattr(kind, "sizes", None), range) or not kind.sizes:
            raise PluginError(f"{name} needs its sizes, such as sizes = range(5, 10)")
        if kind.__abstractmethods__:
            raise PluginError(f"{name} lacks {', '.join(sorted(kind.__abstractmethods__))}")
        game = cls(
            kind=kind,
            name=name,
            sizes=kind.sizes,
            default_size=kind.default_size or kind.sizes[0],
            scored=kind.scored,
            alternates=kind.alternates,
            board=kind.board,
            symmetries=tuple(kind.symmetries),
            white_view=kind.white_view,
            steps=tuple(kind.steps),
            actions=tuple(re.sub(r"\s", "", str(action)).lower() for action in kind.actions),
            extra_move="pass" if kind.has_pass else None,
            fields=FIELDS,
            start=start,
            play=play,
            play_line=play_line,
            mark_legal=mark_legal,
            score=score,
            write_stones=write_stones,
            bytes_in_use=bytes_in_use,
        )
        _GAMES[game.identity["game"]] = game
        return game

    @cached_property
    def state(self) -> np.dtype[np.void]:
        return HOSTED_STATE

    @property
    def identity(self) -> dict[str, int]:
        return {"game": int.from_bytes(hashlib.blake2b(self.name.encode(), digest_size=7).digest())}

    @cached_property
    def _nodes(self) -> dict[int, Nodes]:
        return {}

    def nodes(self, size: int) -> Nodes:
        if size not in self._nodes:
            self._nodes[size] = Nodes(self.name, self.kind, size, self.move_numbers(size))
        return self._nodes[size]

    def nodes_at(self, states: Array) -> list[Node]:
        nodes = self.nodes(int(states["size"][0]))
        histories = zip(states["history"], states["length"].tolist(), strict=True)
        with reporting_faults():
            return [nodes.after(history[:length].tobytes()) for history, length in histories]

    def node_at(self, state: Array) -> Node:
        return self.nodes_at(state)[0]


def hosted_game_in(states: Array) -> HostedGame:
    return _GAMES[int(states["game"][0])]
