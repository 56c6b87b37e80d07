"""Where records come from: a file, an argument or standard input."""

import logging
import os
import sys
from pathlib import Path
from typing import NamedTuple, Self

from fupan.engine.records.charsets import decode_record
from fupan.engine.records.othello_strings import is_othello_string
from fupan.engine.system.errors import FupanError, printable

log = logging.getLogger(__name__)

MAX_BYTES = 128 << 20
SUFFIXES = (".sgf", ".gib", ".ngf", ".ggf", ".obf")


class Source(NamedTuple):
    """The bytes of some records, with a name for messages."""

    name: str
    content: bytes

    @classmethod
    def of_file(cls, path: Path | str) -> Self:
        name = printable(str(path))
        if not os.path.isfile(path):  # noqa: PTH113 (Path's raises on a long name)
            raise FupanError(f"{name}: there is no such file")
        try:
            _check_size(name, Path(path).stat().st_size)
            return cls(name, Path(path).read_bytes())
        except OSError as error:
            raise FupanError(f"{name}: {error.strerror}") from error

    @classmethod
    def of_argument(cls, argument: Path | str) -> Self:
        """The file of that name, or else the argument itself if it is a record, such as f5d6c3."""
        text = str(argument)
        if not os.path.exists(argument) and (text.startswith("(;") or is_othello_string(text)):  # noqa: PTH110
            return cls("the argument", os.fsencode(text))
        return cls.of_file(argument)

    @classmethod
    def of_standard_input(cls) -> Self:
        content = sys.stdin.buffer.read(MAX_BYTES + 1)
        _check_size("standard input", len(content))
        return cls("standard input", content)

    def text(self, charset: str | None = None) -> str:
        text, guess = decode_record(self.content, charset)
        if guess:
            log.warning("%s does not name its character set; reading it as %s", self.name, guess)
        return text


def _check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise FupanError(f"{name}: it is larger than the limit of {MAX_BYTES >> 20} MB")


def record_files(path: Path) -> list[Path]:
    """A file itself, or the files of records anywhere under a folder. Hidden ones are left out."""
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.rglob("[!.]*") if each.suffix.lower() in SUFFIXES and each.is_file())
    if not found:
        raise FupanError(f"there is no SGF file in {path}, nor any other game record")
    return found
