"""A user's code: in a file that they name as FILE.py:NAME, or installed under an entry point."""

import hashlib
import inspect
import re
import sys
import traceback
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from functools import cache
from importlib import metadata
from pathlib import Path
from types import ModuleType
from typing import Any, NamedTuple, Self

from fupan.engine.system.errors import FupanError, first_line, printable, suggestion

PLUGIN_MODULE = "fupan_plugin_"
"""With the digest of a user's file after it, the name of that file's module."""
_THEIR_FILES: set[str] = set()
"""Those whose code this process has loaded."""


class PluginError(FupanError):
    """A user's code has failed, or has broken its interface. Trying again would not help."""


def names_a_file(name: object) -> bool:
    return isinstance(name, str) and re.fullmatch(r".+\.py:\w+", name) is not None


def short_name(reference: str) -> str:
    """FILE.py:NAME without its folders. Runs and models keep this, so the file may move."""
    return Path(reference).name


def seen_from(folder: Path, reference: str) -> str:
    """A reference that a file in `folder` makes."""
    return str(folder / Path(reference).expanduser())


class OwnCode(NamedTuple):
    """A file as it was when the user named it. Workers get it whole, so they need no copy of their own."""

    path: Path
    name: str
    source: bytes

    @classmethod
    def read(cls, reference: str) -> Self:
        """Nothing is run yet."""
        file, _, name = reference.rpartition(":")
        path = Path(file).expanduser()
        if not path.is_file():
            raise FupanError(f"there is no file {printable(file)}")
        return cls(path.absolute(), name, path.read_bytes())

    @property
    def reference(self) -> str:
        return f"{self.path}:{self.name}"

    @property
    def digest(self) -> str:
        return hashlib.sha256(self.source).hexdigest()[:16]

    def load(self) -> Any:
        """What the file defines under the name. A process runs each version of a file once."""
        defined = vars(_module(self.path, self.source, self.digest))
        if self.name not in defined:
            public = [name for name, each in defined.items() if callable(each) and not name.startswith("_")]
            raise PluginError(f"{self.path.name} defines no {self.name}; {suggestion(self.name, public)}")
        return defined[self.name]


@cache
def _module(path: Path, source: bytes, digest: str) -> ModuleType:
    try:
        code = compile(source, path, "exec", dont_inherit=True)
    except (SyntaxError, ValueError) as error:
        raise PluginError(f"{path.name} is not valid Python: {first_line(error)}") from error
    module = ModuleType(PLUGIN_MODULE + digest)
    module.__file__ = str(path)
    sys.modules[module.__name__] = module  # Dataclasses and pickle look there.
    _THEIR_FILES.add(str(path))
    with reporting_faults():
        exec(code, vars(module))
    return module


@cache
def installed(group: str) -> Mapping[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=group)}


def load_installed(group: str, name: str) -> Any:
    entry = installed(group)[name]
    try:
        found = entry.load()
    except Exception as error:  # Their code may raise anything.
        raise PluginError(f"{name} ({entry.value}) cannot be loaded: {_described(error)}") from error
    _THEIR_FILES.add(getattr(sys.modules[entry.module], "__file__", ""))
    return found


@contextmanager
def reporting_faults() -> Iterator[None]:
    """Turn an exception that has passed through a user's code into one line, with its place there."""
    try:
        yield
    except FupanError:
        raise
    except (Exception, SystemExit) as error:
        frames = traceback.extract_tb(error.__traceback__)
        theirs = [frame for frame in frames if frame.filename in _THEIR_FILES]
        if not theirs:
            raise
        place = f"{Path(theirs[-1].filename).name}, line {theirs[-1].lineno}"
        raise PluginError(f"{place}: {_described(error)}") from error


def _described(error: BaseException) -> str:
    return printable(f"{type(error).__name__}: {first_line(error)}")


def check_options(
    name: str, function: Callable[..., Any], given: list[str], options: Mapping[str, Any]
) -> None:
    """That `function` takes the arguments that Fupan has `given` it, and after them these `options`."""
    parameters = list(inspect.signature(function).parameters.values())
    if any(each.kind == each.VAR_POSITIONAL for each in parameters):
        return
    named = [each for each in parameters if each.kind != each.VAR_KEYWORD]
    if len(named) < len(given):
        raise PluginError(f"{name} must take the arguments ({', '.join(given)})")
    defaults = {each.name: each.default for each in named[len(given) :]}
    takes_any = len(named) < len(parameters)
    for key, value in options.items():
        if key in defaults:
            _check_type(f"{name}'s {key}", value, defaults[key])
        elif not takes_any:
            raise PluginError(f"{name} has no option {key!r}; {suggestion(key, defaults)}")
    for key, default in defaults.items():
        if default is inspect.Parameter.empty and key not in options:
            raise PluginError(f"{name} needs the option {key}")


def _check_type(option: str, value: Any, default: Any) -> None:
    """An option is of its default's kind. Any number will do for another."""
    kinds = {bool: "true or false", int: "a number", float: "a number", str: "text"}
    if type(default) in kinds and kinds.get(type(value)) != kinds[type(default)]:
        raise PluginError(f"{option} must be {kinds[type(default)]}, not {value!r}")
