"""Reading files as people save them, and writing them so that a slip or a crash loses nothing."""

import codecs
import json
import os
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

import filelock

from fupan.engine.system.errors import FupanError

PARTIAL = ".partial"
"""Ends the name of a file while it is being written."""

PAUSES_FOR_READERS = (0.01, 0.03, 0.1, 0.3, 1.0)
"""Seconds between tries to replace a file. Windows refuses while another process has it open."""


def write_atomically(path: Path, content: bytes | str) -> None:
    """Leave `path` either as it was or with all of `content`."""
    if isinstance(content, str):
        content = content.encode()
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = path.with_name(path.name + PARTIAL)
    try:
        with partial.open("wb") as file:
            file.write(content)
            file.flush()
            os.fsync(file.fileno())
        _replace(path, partial)
    except OSError as error:
        raise OSError(error.errno, error.strerror, str(path)) from error
    finally:
        remove_if_possible(partial)


def _replace(path: Path, replacement: Path) -> None:
    for pause in PAUSES_FOR_READERS:
        try:
            replacement.replace(path)
            return
        except PermissionError:
            time.sleep(pause)
    replacement.replace(path)


def remove_if_possible(path: Path) -> None:
    """Delete a file that does no harm by staying. Windows deletes none that a process has open."""
    with suppress(FileNotFoundError, PermissionError):
        path.unlink()


def log_records(path: Path) -> Iterator[Any]:
    """The records of a JSON Lines file, if there is one, without a last line that was cut short."""
    if not path.exists():
        return
    with path.open("rb") as file:
        for number, line in enumerate(file, 1):
            if line.isspace() or not line.endswith(b"\n"):
                continue
            try:
                record = json.loads(line)
            except ValueError as error:
                raise FupanError(f"{path} is damaged: its line {number} is not JSON") from error
            yield record


def read_log(path: Path) -> list[Any]:
    """All of `log_records` at once."""
    return list(log_records(path))


def append_to_log(path: Path, record: Any) -> None:
    """Add a line to a JSON Lines file, in place of one that was cut short."""
    with path.open("a+b") as file:
        file.seek(max(0, file.tell() - 1))
        last_byte = file.read(1)
        if last_byte not in (b"", b"\n"):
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
    """Hold the lock file `path`, or fail with `refusal` if another process does.

    The file is open meanwhile, so on Windows it cannot be deleted until afterwards.
    """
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
