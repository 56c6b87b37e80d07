"""How the engine's functions are compiled, and where the result is cached."""

import hashlib
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

from fupan.engine.system.machine import cache_folder

Function = TypeVar("Function", bound=Callable[..., Any])

# Compiled code never allocates: its callers own every array. That lets us drop Numba's run time, and
# with it an atomic reference count on each array in each call.
OPTIONS = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def _code_folder() -> Path:
    """A folder named after the compiled sources, since Numba overlooks a change in a callee's file."""
    digest = hashlib.sha256(numba.__version__.encode())
    for path in sorted(Path(__file__).parents[1].rglob("*.py")):
        if re.search(rb"^(@compiled|@inner|OPTIONS)", source := path.read_bytes(), re.M):
            digest.update(source)
    return cache_folder() / "numba" / digest.hexdigest()[:16]


CACHE_FOLDER = _code_folder()


def compiled(function: Function) -> Function:
    """Compile a function that Python calls, and cache it on disk if there is anywhere to write."""
    dispatcher = numba.njit(nogil=True, **OPTIONS)(function)
    # Numba reads its global setting once, here; other code in the process keeps its own.
    theirs, numba.config.CACHE_DIR = numba.config.CACHE_DIR, str(CACHE_FOLDER)
    try:
        dispatcher.enable_caching()
    except RuntimeError:
        pass  # No writable folder: each launch compiles afresh.
    finally:
        numba.config.CACHE_DIR = theirs
    return cast(Function, dispatcher)


def inner(function: Function) -> Function:
    """Compile a function for use by compiled code. Called from Python, it runs as plain Python."""
    return cast(Function, numba.extending.register_jitable(**OPTIONS)(function))
