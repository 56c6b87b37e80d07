"""The `key=value` options that follow a player's name."""

import math
from collections.abc import Sequence

from fupan.engine.system.errors import FupanError, suggestion


class Options:
    """Each is asked for by whoever understands it, and `finish` refuses those that nobody did."""

    def __init__(self, player: str, pairs: Sequence[str]) -> None:
        self._player = player
        self._asked: list[str] = []
        self._given: dict[str, str] = {}
        for pair in pairs:
            key, _, value = pair.partition("=")
            self._given[key.strip()] = value.strip()

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def text(self, key: str, default: str = "", choices: Sequence[str] = ()) -> str:
        if key not in self._asked:
            self._asked.append(key)
        value = self._given.get(key, default)
        if choices and value not in choices:
            raise FupanError(f"{self._player} has no {key} {value!r}; {suggestion(value, choices)}")
        return value

    def number(self, key: str, default: float, low: float = 0, high: float = math.inf) -> float:
        text = self.text(key, str(default))
        try:
            number = float(text)
        except ValueError:
            number = math.nan
        if not (math.isfinite(number) and low <= number <= high):
            bounds = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:.0f}"
            raise FupanError(f"{self._player}'s {key} must be a number {bounds}, not {text!r}")
        return number

    def integer(self, key: str, default: int, low: int = 1, high: float = math.inf) -> int:
        number = self.number(key, default, low, high)
        if not number.is_integer():
            raise FupanError(f"{self._player}'s {key} must be a whole number, not {number}")
        return int(number)

    def take_all(self) -> dict[str, str]:
        """For a player that checks its own."""
        return {key: self.text(key) for key in self._given}

    def finish(self) -> None:
        for key in self._given:
            if key not in self._asked:
                raise FupanError(f"{self._player} has no option {key!r}; {suggestion(key, self._asked)}")
