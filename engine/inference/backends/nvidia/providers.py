"""Starting ONNX Runtime's providers: loading their libraries, and finding out why one does not start."""

import io
import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from functools import cache
from importlib import import_module
from typing import IO, Any

from fupan.engine.inference.backends.onnx_runtime import CPU_PROVIDER, ONLY_FATAL, onnx_runtime
from fupan.engine.system.devices import is_out_of_memory
from fupan.engine.system.errors import first_line

CUDA = "CUDAExecutionProvider"
TENSORRT = "TensorrtExecutionProvider"
EXTRAS = {CUDA: "cuda", TENSORRT: "tensorrt"}
"""Those of Fupan's that install each provider's libraries."""
ERRORS = 3
"""The severity at which ONNX Runtime logs a library that it cannot load."""
STDERR = 2

Provider = tuple[str, dict[str, Any]]
"""A name, and options."""


def gpu_session(content: bytes, providers: list[Provider]) -> Any:
    """A session on the first of the providers, which leaves to the later ones the nodes that it lacks."""
    library = onnx_runtime()
    name, _ = providers[0]
    if name not in library.get_available_providers():
        raise RuntimeError(f"this build of ONNX Runtime has no {name}; onnxruntime-gpu has")
    _load_libraries(name)
    try:
        return _session(library, content, providers)
    except Exception as error:  # ONNX Runtime's errors have no common base.
        missing = None if is_out_of_memory(error) else _missing_library(library, content, providers)
        if not missing:
            raise RuntimeError(first_line(error)) from error
        raise RuntimeError(f"{missing}; {_remedy(missing, name)}") from error


def _remedy(missing: str, provider: str) -> str:
    if re.search(r"libcuda\.so|nvcuda\.dll", missing):
        return "it comes with NVIDIA's driver"
    return f"pip install '.[{EXTRAS[provider]}]' in Fupan's folder installs NVIDIA's libraries"


@cache
def _load_libraries(provider: str) -> None:
    """pip puts them where the system's loader does not look."""
    with redirect_stdout(io.StringIO()):  # It prints what it misses, and stdout belongs to GTP.
        onnx_runtime().preload_dlls()
    if provider == TENSORRT:
        with suppress(ImportError):  # The system may have TensorRT itself.
            import_module("tensorrt_libs")


def _session(library: Any, content: bytes, providers: list[Provider]) -> Any:
    options = library.SessionOptions()
    options.intra_op_num_threads = 1
    everyone = [*providers, CPU_PROVIDER]
    session = library.InferenceSession(content, options, providers=everyone, enable_fallback=False)
    name, _ = providers[0]
    if name not in session.get_providers():
        raise RuntimeError(f"ONNX Runtime could not start its {name}")
    return session


def _missing_library(library: Any, content: bytes, providers: list[Provider]) -> str | None:
    """ONNX Runtime names it only in its log, so this tries once more and listens."""
    with tempfile.TemporaryFile() as log:
        with _logging_to(log, library), suppress(Exception):
            _session(library, content, providers)
        log.seek(0)
        text = log.read().replace(b"\0", b"").decode(errors="replace")  # Windows has two bytes a letter.
    found = re.search(r"Failed to load library .* with error: (.*)|(depends on .* which is missing)", text)
    return found and (found[1] or f"its provider {found[2]}").strip()


@contextmanager
def _logging_to(file: IO[bytes], library: Any) -> Iterator[None]:
    stderr = os.dup(STDERR)
    os.dup2(file.fileno(), STDERR)
    library.set_default_logger_severity(ERRORS)
    try:
        yield
    finally:
        library.set_default_logger_severity(ONLY_FATAL)
        os.dup2(stderr, STDERR)
        os.close(stderr)
