"""The `key=value` options that follow a player's name."""

import math
from collections.abc import Sequence

from fupan.engine.system.errors import FupanError, suggestion


class Options:
    """Each is asked for by whoever understands it, and `finish` refuses those that nobody did."""

    def __init__(self, player: str, pairs: Sequence[str]) -> None:
        self._player, self._asked = player, list[str]()
        self._given = {
            key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)
        }

    def __contains__(self, key: str) -> bool:
        return key in self._given

    def text(self, key: str, default: str = "", choices: Sequence[str] = ()) -> str:
        self._asked.append(key)
        value = self._given.get(key, default)
        if choices and value not in choices:
            raise FupanError(f"{self._player} has no {key} {value!r}; {suggestion(value, choices)}")
        return value

    def number(self, key: str, default: float, low: float = 0, high: float = math.inf) -> float:
        text = self.text(key, str(default))
        try:
            if low <= (number := float(text)) <= high and math.isfinite(number):
                return number
        except ValueError:
            pass
        bounds = f"of at least {low:g}" if high == math.inf else f"from {low:g} to {high:.0f}"
        raise FupanError(f"{self._player}'s {key} must be a number {bounds}, not {text!r}")

    def integer(self, key: str, default: int, low: int = 1, high: float = math.inf) -> int:
        if not (number := self.number(key, default, low, high)).is_integer():
            raise FupanError(f"{self._player}'s {key} must be a whole number, not {number}")
        return int(number)

    def finish(self) -> None:
        for key in self._given.keys() - set(self._asked):
            raise FupanError(
                f"{self._player} has no option {key!r}; {suggestion(key, dict.fromkeys(self._asked))}"
            )
