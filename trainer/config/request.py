"""What a user asks for, with their own choices kept apart from the defaults.

A later release may change a default. A run then goes on with the value that it began with, whereas another
choice by the user asks for another run.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

from fupan.engine.system.errors import FupanError
from fupan.trainer.config.plugins import with_short_names

Values = dict[str, Any]
"""Settings under their dotted keys, such as {"game.size": 7}."""


@dataclass(frozen=True)
class Request:
    """A command's settings, before they are checked."""

    chosen: Values
    """What the user's own file and overrides say. Only code that is named here is run."""
    defaults: Values
    """What holds otherwise: Fupan's defaults, a preset's, or those of the model to be fine-tuned."""
    unrecorded_defaults: Values | None
    """What the defaults were in release 0.15, whose runs do not record their request. None if unknown."""
    shipped: str = ""
    """The preset or shipped model that the defaults come from, if there is one."""
    origin: str = "the settings"
    """Where they come from, for messages."""

    @property
    def values(self) -> Values:
        return with_short_names(self.defaults | self.chosen)


def flatten(nested: Mapping[str, Any], prefix: str = "") -> Values:
    """{"a": {"b": 1}} as {"a.b": 1}."""
    values: Values = {}
    for key, value in nested.items():
        if isinstance(value, dict):
            values |= flatten(value, f"{prefix}{key}.")
        else:
            values[prefix + key] = value
    return values


def contrast(actual: Any, asked: Any) -> str:
    """'7, not 9' for a message. Text is quoted where it could be taken for a value of another type."""
    if isinstance(actual, str) and isinstance(asked, str) and actual and asked:
        return f"{actual}, not {asked}"
    return f"{actual!r}, not {asked!r}"


def refuse_changes(chosen: Values, defaults: Values, fixed: tuple[str, ...], origin: str) -> None:
    """`fixed` has the keys, or whole sections, that must stay as `origin` brings them."""
    for key, value in chosen.items():
        brought = defaults.get(key)
        section = key.partition(".")[0]
        if (key in fixed or section in fixed) and value != brought:
            raise FupanError(f"setting {key} comes with {origin}, where it is {contrast(brought, value)}")
