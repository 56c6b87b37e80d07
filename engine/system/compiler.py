"""How the engine's functions are compiled, and where the result is cached."""

import hashlib
import inspect
import logging
import re
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from types import SimpleNamespace
from typing import Any, TypeVar, cast

import numba
from numba.core.caching import FunctionCache
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler

from fupan.engine.system.machine import cache_folder
from fupan.engine.system.plugins import PLUGIN_MODULE

log = logging.getLogger(__name__)

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never allocates: its callers own every array. That lets us drop Numba's run time, and
# with it an atomic reference count on each array in each call.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _code_folder() -> Path:
    """A folder named after the compiled sources, since Numba overlooks a change in a callee's file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        source = path.read_bytes()
        if re.search(rb"^(@compiled|@inner|@inlined|OPTIONS|from llvmlite import ir)", source, re.MULTILINE):
            digest.update(source)
    return cache_folder() / "numba" / digest.hexdigest()[:16]


CACHE_FOLDER = _code_folder()


def announce_first_launch() -> None:
    """For a person who would otherwise wait without a word."""
    if not any(CACHE_FOLDER.rglob("*.nbc")):
        log.info("compiling the engine, which takes about a minute and is done only once")


def source_digest(function: Callable[..., Any]) -> str:
    """A short hash of the file that defines `function`, by which cached code follows edits to that file."""
    if function.__module__.startswith(PLUGIN_MODULE):  # A worker has the text, but not the file.
        return function.__module__.removeprefix(PLUGIN_MODULE)
    try:
        source = Path(inspect.getfile(function)).read_bytes()
    except OSError:  # It was typed at a prompt.
        source = function.__code__.co_code
    return hashlib.sha256(source).hexdigest()[:8]


class _RebuildingCache(FunctionCache):  # type: ignore[misc]
    """Numba's cache of one function, except that a damaged file counts as a missing one."""

    def load_overload(self, signature: Any, context: Any) -> Any:
        try:
            loaded = super().load_overload(signature, context)
        except Exception:  # Unpickling a damaged file can raise anything.
            with suppress(OSError):
                self.flush()
            return None
        # Two processes that compile at the same moment can leave one game's code under another's entry.
        return loaded if loaded and loaded.signature.args == tuple(signature) else None

    def save_overload(self, signature: Any, code: Any) -> None:
        with suppress(Exception):  # A full disk or a damaged index costs only the next launch's time.
            super().save_overload(signature, code)


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is anywhere to write."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    # Numba reads its global setting once, here; other code in the process keeps its own.
    their_folder = numba.config.CACHE_DIR
    numba.config.CACHE_DIR = str(CACHE_FOLDER)
    with suppress(RuntimeError):  # With no writable folder, each launch compiles afresh.
        dispatcher._cache = _RebuildingCache(function)
    numba.config.CACHE_DIR = their_folder
    return cast(Function, dispatcher)


class _CalleeLibrary(JITCodeLibrary):  # type: ignore[misc]
    """The code of a function that is only ever linked into its callers, which optimise and emit it.

    Numba would do both for each function with all that it calls: ten times for one that is ten calls deep.
    """

    codegen = SimpleNamespace(set_env=lambda name, environment: None)  # There is no machine code to tell.

    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


class _CalleeCompiler(Compiler):  # type: ignore[misc]
    def define_pipelines(self) -> Any:
        self.state.library = _CalleeLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


CALLEE_OPTIONS = OPTIONS | {"pipeline_class": _CalleeCompiler}


def inner(function: Function) -> Function:
    """Compile a function for use by compiled code. Called from Python, it runs as plain Python."""
    return cast(Function, numba.extending.register_jitable(**CALLEE_OPTIONS)(function))


def inlined(function: Function) -> Function:
    """As `inner`, but always written out in its callers, so that their constants become its own."""
    return cast(Function, numba.extending.register_jitable(forceinline=True, **CALLEE_OPTIONS)(function))
