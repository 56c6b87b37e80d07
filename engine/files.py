"""Reading files as people save them, and writing them so that a slip or a crash loses nothing."""

import codecs
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

import filelock

from fupan.engine.errors import FupanError

PARTIAL = ".partial"


def write_atomically(path: Path, content: bytes | str) -> None:
    """Leave `path` either as it was or with all of `content`."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content.encode() if isinstance(content, str) else content)
            file.flush()
            os.fsync(file.fileno())
        partial.replace(path)
    finally:
        partial.unlink(missing_ok=True)


def claim_empty_folder(path: Path) -> None:
    """Create an output folder, refusing one that already holds something."""
    if path.exists() and (not path.is_dir() or any(path.iterdir())):
        raise FupanError(f"{path} already holds something; choose a new or empty folder")
    path.mkdir(parents=True, exist_ok=True)


@contextmanager
def locked(path: Path, refusal: str) -> Iterator[None]:
    """Hold the lock file `path`, or fail with `refusal` if another process does."""
    path.parent.mkdir(parents=True, exist_ok=True)
    try:
        lock = filelock.FileLock(path, blocking=False).acquire()
    except filelock.Timeout as error:
        raise FupanError(refusal) from error
    with lock:
        yield


def decode_text(content: bytes) -> str:
    """Text as editors save it: UTF-8, or UTF-8, UTF-16 or UTF-32 behind a byte-order mark."""
    if content.startswith((codecs.BOM_UTF32_LE, codecs.BOM_UTF32_BE)):
        return content.decode("utf-32")
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16")
    return content.decode("utf-8-sig")
