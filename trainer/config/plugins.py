"""The settings that may name a user's code.

A file is read only for the keys that the user chooses. A run or a model that names one brings no code.
"""

from collections.abc import Mapping
from pathlib import Path
from typing import Any, NamedTuple

from fupan.engine.games.outside import load_game
from fupan.engine.system.errors import FupanError, printable, suggestion
from fupan.engine.system.plugins import (
    OwnCode,
    installed,
    load_installed,
    names_a_file,
    seen_from,
    short_name,
)
from fupan.trainer.control import METHODS, SearchControl, as_method

Code = Mapping[str, OwnCode]
"""The files that the user has named, by their short names."""


class Slot(NamedTuple):
    """A setting that names something of Fupan's, or of the user's."""

    key: str
    options: str
    """The table whose keys are the user's code's own."""
    built_in: tuple[str, ...]
    group: str
    """Of the entry points."""

    def check_known(self, name: str) -> None:
        if name not in self.built_in and not names_a_file(name) and name not in installed(self.group):
            advice = suggestion(name, [*self.built_in, *installed(self.group), "FILE.py:NAME"])
            raise FupanError(f"setting {self.key}: {name!r} is neither built in nor installed; {advice}")

    def load(self, name: str, code: Code) -> Any:
        """What a name that is not built in stands for."""
        self.check_known(name)
        if not names_a_file(name):
            return load_installed(self.group, name)
        if name not in code:
            shown = printable(name)
            raise FupanError(
                f"{shown} runs only when you name it; pass --set {self.key}={shown}, with the file's folder"
            )
        return code[name].load()


METHOD = Slot("control.method", "control.options", tuple(METHODS), "fupan.methods")
NETWORK = Slot(
    "network.kind", "network.options", ("alphazero", "muzero", "katago", "linear"), "fupan.networks"
)
SLOTS = (METHOD, NETWORK)
GAME = "game.name"
"""A game is loaded as soon as it is chosen, since the other settings are checked against its rules."""

WITH_AN_OWN_NETWORK: dict[str, Any] = {
    "variety.first_sizes": [],
    "variety.other_sizes": [],
    "search.score_weight": 0.0,
    "loss.ownership": 0.0,
    "loss.score": 0.0,
    "loss.reply": 0.0,
}
"""What takes the place of Fupan's defaults, for a network that has one size and may have no other heads."""


def is_option(key: str) -> bool:
    return key.rpartition(".")[0] in (slot.options for slot in SLOTS)


def _files_in(values: Mapping[str, Any]) -> dict[str, str]:
    return {slot.key: values[slot.key] for slot in SLOTS if names_a_file(values.get(slot.key))}


def with_short_names(values: Mapping[str, Any]) -> dict[str, Any]:
    return {**values, **{key: short_name(file) for key, file in _files_in(values).items()}}


def with_files_beside(file: Path, values: Mapping[str, Any]) -> dict[str, Any]:
    """For the values that a settings `file` has."""
    files = _files_in(values) | ({GAME: values[GAME]} if names_a_file(values.get(GAME)) else {})
    return {**values, **{key: seen_from(file.parent, each) for key, each in files.items()}}


def with_game_loaded(chosen: Mapping[str, Any]) -> dict[str, Any]:
    """A game's file is run, and its short name takes its place."""
    return {**chosen, GAME: load_game(chosen[GAME])} if names_a_file(chosen.get(GAME)) else dict(chosen)


def with_paths(values: Mapping[str, Any], code: Code) -> dict[str, Any]:
    """The way back from short names, for the files in `code`."""
    known = {key: code[name].reference for key, name in _files_in(values).items() if name in code}
    return {**values, **known}


def without_files(values: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in values.items() if key not in _files_in(values)}


def read_code(chosen: Mapping[str, Any]) -> Code:
    return {short_name(file): OwnCode.read(file) for file in _files_in(chosen).values()}


def defaults_for_network(chosen: Mapping[str, Any]) -> dict[str, Any]:
    return {} if chosen.get(NETWORK.key, "alphazero") in NETWORK.built_in else WITH_AN_OWN_NETWORK


def find_method(name: str, code: Code) -> type[SearchControl]:
    return METHODS[name] if name in METHODS else as_method(name, METHOD.load(name, code))
