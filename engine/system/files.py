"""Reading files as people save them, and writing them so that a slip or a crash loses nothing."""

import codecs
import json
import os
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import filelock

from fupan.engine.system.errors import FupanError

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
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        partial.unlink(missing_ok=True)


def read_log(path: Path) -> list[Any]:
    """The records of a JSON Lines file, if there is one, without a last line that was cut short."""
    whole = (path.read_bytes() if path.exists() else b"").rpartition(b"\n")[0]
    try:
        return [json.loads(line) for line in whole.splitlines() if line.strip()]
    except ValueError as error:
        raise FupanError(f"{path} is damaged: {error}") from error


def append_to_log(path: Path, record: Any) -> None:
    """Add a line to a JSON Lines file, in place of one that was cut short."""
    with path.open("a+b") as file:
        file.seek(max(0, file.tell() - 1))
        if file.read(1) not in (b"", b"\n"):
            file.truncate(path.read_bytes().rfind(b"\n") + 1)
        file.write(json.dumps(record).encode() + b"\n")
        file.flush()
        os.fsync(file.fileno())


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
