"""The file that a game in the terminal is saved in."""

import itertools
import logging
from contextlib import suppress
from pathlib import Path
from typing import Self

from platformdirs import user_data_path

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import write_atomically

log = logging.getLogger(__name__)


def _claim(path: Path) -> Path:
    """Create the file, empty. Of two processes that try at once, one gets a FileExistsError."""
    path.parent.mkdir(parents=True, exist_ok=True)
    path.touch(exist_ok=False)
    return path


def _claim_numbered(folder: Path) -> Path:
    folder.mkdir(parents=True, exist_ok=True)
    for number in itertools.count(1):
        with suppress(FileExistsError):
            return _claim(folder / f"fupan-{number}.sgf")
    raise AssertionError


def _claim_anywhere() -> Path | None:
    """A new file in the working folder, or else in the user's data folder."""
    for folder in (Path(), user_data_path("fupan") / "games"):
        with suppress(OSError):
            return _claim_numbered(folder)
    log.warning("neither this folder nor %s can be written to, so the game will not be saved", folder)
    return None


class SavedGame:
    """A file that is this game's alone from the start. It is removed again if nothing is ever saved in it."""

    def __init__(self, out: Path | None) -> None:
        try:
            self.path = _claim(out) if out else _claim_anywhere()
        except FileExistsError as error:
            raise FupanError(f"{error.filename} already exists; choose a new file") from error
        self.has_record = False

    def write(self, record: str) -> None:
        """A failure does not end the game, and the next move tries again."""
        if self.path is None:
            return
        try:
            write_atomically(self.path, record)
            self.has_record = True
        except OSError as error:
            log.warning("this move could not be saved in %s: %s", self.path, error.strerror)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        if self.path and not self.has_record:
            with suppress(OSError):
                self.path.unlink()
