"""Reading settings: a preset or a TOML file, then `KEY=VALUE` overrides."""

import tomllib
from collections.abc import Iterable, Iterator, Mapping
from difflib import get_close_matches
from importlib import resources
from importlib.resources.abc import Traversable
from pathlib import Path
from typing import Any

from pydantic import BaseModel, ValidationError

from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.system.files import decode_text
from fupan.trainer.config.settings import Settings

PRESETS = resources.files("fupan.trainer.presets")


def preset_names() -> list[str]:
    return sorted(
        file.name.removesuffix(".toml") for file in PRESETS.iterdir() if file.name.endswith(".toml")
    )


def load_settings(source: str | Path, overrides: Iterable[str] = ()) -> Settings:
    """`source` is a preset's name or a TOML file; an override looks like `control.method=none`."""
    return build_settings(flatten(_read(str(source))) | parse_overrides(overrides), str(source))


def parse_overrides(overrides: Iterable[str]) -> dict[str, Any]:
    return dict(map(_parse_override, overrides))


def build_settings(flat: Mapping[str, Any], source: str) -> Settings:
    """From dotted keys and their values. `source` is for messages."""
    known = list(_keys(Settings))
    nested: dict[str, Any] = {"game": {}}
    for key, value in flat.items():
        if key not in known:
            raise FupanError(f"unknown setting {key}; did you mean {_nearest(key, known)}?")
        section, _, name = key.rpartition(".")
        (nested.setdefault(section, {}) if section else nested)[name] = value
    try:
        return Settings.model_validate(nested)
    except ValidationError as error:
        problem = error.errors()[0]
        key = ".".join(map(str, problem["loc"][:2]))
        if problem["type"] == "missing":
            raise FupanError(f"setting {key} is missing from {source}") from error
        demand = problem["msg"].removeprefix("Input ")
        raise FupanError(f"setting {key} {demand}, not {problem['input']!r}") from error


def flatten(nested: Mapping[str, Any], prefix: str = "") -> dict[str, Any]:
    """{"a": {"b": 1}} as {"a.b": 1}."""
    flat: dict[str, Any] = {}
    for key, value in nested.items():
        flat |= flatten(value, f"{prefix}{key}.") if isinstance(value, dict) else {prefix + key: value}
    return flat


def _keys(section: type[BaseModel], prefix: str = "") -> Iterator[str]:
    for name, field in section.model_fields.items():
        if isinstance(field.annotation, type) and issubclass(field.annotation, BaseModel):
            yield from _keys(field.annotation, f"{name}.")
        else:
            yield prefix + name


def _nearest(key: str, known: list[str]) -> str:
    same_name = [other for other in known if other.split(".")[-1] == key.split(".")[-1]]
    return get_close_matches(key, same_name or known, n=1, cutoff=0)[0]


def _read(source: str) -> dict[str, Any]:
    file = PRESETS / f"{source}.toml" if source in preset_names() else Path(source)
    if not file.is_file():
        raise FupanError(f"{source} is neither a file nor a preset; {suggestion(source, preset_names())}")
    return read_toml(file)


def read_toml(file: Traversable) -> dict[str, Any]:
    try:
        return tomllib.loads(decode_text(file.read_bytes()))
    except UnicodeDecodeError as error:
        raise FupanError(f"{file} is not UTF-8 or UTF-16 text; save it as UTF-8") from error
    except tomllib.TOMLDecodeError as error:
        raise FupanError(f"{file} is not valid TOML: {error}") from error


def _parse_override(override: str) -> tuple[str, Any]:
    key, equals, text = override.partition("=")
    if not equals:
        raise FupanError(f"a setting is given as KEY=VALUE, not as {override!r}")
    try:
        return key.strip(), tomllib.loads(f"value = {text}")["value"]
    except tomllib.TOMLDecodeError:
        return key.strip(), text.strip()  # A bare word needs no quotes.
