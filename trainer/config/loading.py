"""Reading settings: a preset or a TOML file, then `KEY=VALUE` overrides."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import replace
from difflib import get_close_matches
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

import numpy as np
from pydantic import BaseModel, ValidationError
from pydantic.fields import FieldInfo

from fupan.engine.games import GAMES, find_game, is_game
from fupan.engine.games.outside import load_game
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.system.files import decode_text
from fupan.engine.system.plugins import names_a_file, reporting_faults
from fupan.trainer.config import linear, plugins
from fupan.trainer.config.any_game import laptop_settings
from fupan.trainer.config.conflicts import method_conflicts
from fupan.trainer.config.released import released_defaults, released_preset
from fupan.trainer.config.request import Request, Values, flatten
from fupan.trainer.config.settings import Settings

PRESETS = resources.files("fupan.trainer.presets")
PRESET_OF = {
    "go": "go9",
    "hex": "hex11",
    "othello": "othello8",
    "gomoku": "gomoku9",
    "breakthrough": "breakthrough6",
}
"""What the name of a game that has presets stands for."""
NO_GAME = {"game.name": "", "game.size": 0}
"""What is played has no default. These stand for its keys where a request lacks them."""


def preset_names() -> list[str]:
    files = [file.name for file in PRESETS.iterdir()]
    return sorted(name.removesuffix(".toml") for name in files if name.endswith(".toml"))


def load_settings(source: str | Path, overrides: Iterable[str] = ()) -> Settings:
    """`source` is a preset, a game or a TOML file; an override looks like `control.method=none`."""
    return settings_of(read_request(source, overrides))


def read_request(source: str | Path, overrides: Iterable[str] = ()) -> Request:
    """A preset's values are defaults. Those of a file are the user's choices, as overrides are."""
    is_file = Path(source).is_file()
    name = str(source) if is_file else PRESET_OF.get(str(source), str(source))
    if names_a_file(name):
        name = load_game(name)
    if name in preset_names() or (is_game(name) and not is_file):
        is_preset = name in preset_names()
        preset = _read_values(PRESETS / f"{name}.toml") if is_preset else laptop_settings(find_game(name))
        chosen = parse_overrides(overrides)
        defaults = _defaults_for(chosen, preset | plugins.defaults_for_network(chosen))
        return Request(chosen, defaults, released_preset(name), shipped=name, origin=name)
    if not is_file:
        advice = suggestion(name, [*preset_names(), *GAMES])
        raise FupanError(f"{name} is neither a file nor a preset, nor a game; {advice}")
    written = plugins.with_files_beside(Path(name), _read_values(Path(name)))
    chosen = plugins.with_game_loaded(written | split_overrides(overrides))
    return Request(chosen, _defaults_for(chosen, {}), released_defaults(), origin=name)


def _defaults_for(chosen: Values, preset: Values) -> Values:
    """A linear run takes only the game from a preset."""
    if chosen.get(plugins.NETWORK.key) != linear.LINEAR:
        return default_values() | preset
    game = {key: value for key, value in preset.items() if key.startswith("game.")}
    return default_values() | game | linear.PAPER | linear.FIXED


def settings_of(request: Request) -> Settings:
    """The settings of a new run. They remember the request."""
    settings = with_own_code(build_settings(request.values, request.origin), request.chosen)
    settings._request = request
    return settings


def stored_settings(file: Path) -> Settings:
    """Those of a run folder. None of the code that they name is looked for."""
    if not file.is_file():
        raise FupanError(f"{file} is missing")
    values = _read_values(file)
    chosen = plugins.without_files(values)
    request = Request(chosen, default_values() | values, released_defaults(), origin=str(file))
    settings = build_settings(request.values, request.origin)
    settings._request = request
    return settings


def with_own_code(settings: Settings, chosen: Values) -> Settings:
    """The same settings, with the files that the user has `chosen`. Their method is loaded and tried."""
    settings = settings.model_copy()
    settings._code = plugins.read_code(chosen)
    plugins.NETWORK.check_known(settings.network.kind)  # Its file needs torch, so it runs only for training.
    if settings.has_own_method:
        with reporting_faults():
            for key, reason in method_conflicts(settings):
                raise FupanError(f"setting {key}: {reason}")
            settings.new_control(np.random.default_rng(0))
    return settings


def request_of(settings: Settings, overrides: Iterable[str] = ()) -> Request:
    """The request that `settings` stand for, whether they were loaded, made in code or changed in a copy."""
    values = flatten(settings.model_dump())
    request = settings._request
    if request is None:
        given = flatten(settings.model_dump(exclude_unset=True))
        request = Request(plugins.with_paths(given, settings.own_code), default_values(), released_defaults())
    loaded = NO_GAME | request.values
    kept = {key: value for key, value in request.chosen.items() if key in values}  # An option may have gone.
    changed = {key: value for key, value in values.items() if value != loaded.get(key)}
    return replace(request, chosen=kept | changed | parse_overrides(overrides))


def build_settings(values: Mapping[str, Any], origin: str) -> Settings:
    """From dotted keys and their values. `origin` is for messages."""
    _check_keys(values)
    nested: dict[str, Any] = {"game": {}}
    for key, value in values.items():
        *sections, name = key.split(".")
        table = nested
        for section in sections:
            table = table.setdefault(section, {})
        table[name] = value
    try:
        return Settings.model_validate(nested)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"][:2]))
        if problem["type"] == "missing":
            raise FupanError(f"setting {key} is missing from {origin}") from error
        demand = problem["msg"].removeprefix("Input ")
        raise FupanError(f"setting {key} {demand}, not {problem['input']!r}") from error


def default_values() -> Values:
    """What holds where neither a preset nor the user says otherwise. Nothing says what is played."""
    return {key: field.get_default() for key, field in _fields(Settings) if key not in NO_GAME}


def parse_overrides(overrides: Iterable[str]) -> Values:
    """A game that they name is loaded."""
    return plugins.with_game_loaded(split_overrides(overrides))


def split_overrides(overrides: Iterable[str]) -> Values:
    values = dict(map(_parse_override, overrides))
    _check_keys(values)
    return values


def read_toml(file: Traversable) -> dict[str, Any]:
    try:
        return tomllib.loads(decode_text(file.read_bytes()))
    except UnicodeDecodeError as error:
        raise FupanError(f"{file} is not UTF-8 or UTF-16 text; save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise FupanError(f"{file} is not valid TOML: {error}") from error


def _read_values(file: Traversable) -> Values:
    values = flatten(read_toml(file))
    _check_keys(values)
    return values


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, text = override.partition("=")
    if not equals:
        raise FupanError(f"a setting is given as KEY=VALUE, not as {override!r}")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text.strip()  # A bare word needs no quotes.


def _fields(section: type[BaseModel], prefix: str = "") -> Iterator[tuple[str, FieldInfo]]:
    """Each setting's dotted key and declaration. The options of a user's code have none."""
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _fields(field.annotation, f"{name}.")
        elif name != "options":
            yield prefix + name, field


def _check_keys(keys: Iterable[str]) -> None:
    known = [key for key, _ in _fields(Settings)]
    for key in keys:
        if key not in known and not plugins.is_option(key):
            raise FupanError(f"unknown setting {key}; did you mean {_nearest(key, known)}?")


def _nearest(key: str, known: list[str]) -> str:
    """The right name in the wrong section is the likeliest slip."""
    same_name = [other for other in known if other.split(".")[-1] == key.split(".")[-1]]
    return get_close_matches(key, same_name or known, n=1, cutoff=0)[0]
