"""A user's Python function as a player."""

import inspect
import tomllib
from collections.abc import Callable, Mapping
from numbers import Integral
from typing import Any

from fupan.engine.games.position import Position
from fupan.engine.play.players import RESIGN, Player
from fupan.engine.system.errors import IllegalMoveError
from fupan.engine.system.plugins import PluginError, check_options, reporting_faults

GROUP = "fupan.players"
"""Of the entry points."""


def option_value(text: str) -> Any:
    """As in a settings file. A bare word needs no quotes."""
    try:
        return tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return text


class FunctionPlayer(Player):
    """Asks `function(position, rng, **options)` for each move. It may leave out `rng`."""

    def __init__(self, name: str, function: Callable[..., Any], options: Mapping[str, Any]) -> None:
        super().__init__()
        if not callable(function):
            raise PluginError(f"{name} must be a function that takes a position and returns a move")
        self._name = name
        self._function = function
        self._options = dict(options)
        if "rng" in inspect.signature(function).parameters:
            self._options["rng"] = self.rng
        check_options(name, function, ["position"], self._options)

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        with reporting_faults():
            return [self._legal(self._function(each.copy(), **self._options), each) for each in positions]

    def _legal(self, answer: Any, position: Position) -> int:
        if isinstance(answer, bool) or not isinstance(answer, Integral | str):
            raise PluginError(f"{self._name} must return a move's number or name, not {answer!r:.40}")
        if answer == "resign":
            return RESIGN
        after = position.copy()
        try:
            after.play(answer if isinstance(answer, str) else int(answer))
        except IllegalMoveError as error:
            raise PluginError(f"{self._name} chose a move that cannot be played: {error}") from error
        return after.moves[-1]
