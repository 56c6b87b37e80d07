"""KataGo's network file: words and arrays, gzipped. An array is text, or float32 after a marker."""

import codecs
import gzip
import math
import re
import zlib
from dataclasses import dataclass
from pathlib import Path
from typing import Self

import numpy as np

from fupan.engine.katago.network import Network
from fupan.engine.katago.source import ARRAY, DamagedError, Source, UnsupportedError
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError

GZIP_MARK = b"\x1f\x8b"
BINARY_MARK = b"@BIN@"

LARGEST_FILE = 1536 << 20
"""Bytes, once unpacked. An ONNX model cannot hold much more."""
MOST_SWELLING = 10
"""Weights hardly compress: a real file unpacks to less than three times its size."""
SMALL_FILE = 16 << 20
"""Up to this many bytes, any swelling is harmless."""
MOST_ARRAYS = 10_000
"""About ten times as many as in b28c512nbt."""
LONGEST_WORD = 200

_WORD = re.compile(rb"\s{0,%d}(\S{1,%d})(?!\S)" % (LONGEST_WORD, LONGEST_WORD))
_BINARY = re.compile(rb"\s{0,%d}%s" % (LONGEST_WORD, BINARY_MARK))
_END = re.compile(rb"\s*\Z")


@dataclass(frozen=True, eq=False)
class NetworkFile:
    """All that a file holds. `Network.of(layout, arrays)` makes sense of it."""

    layout: str
    """Its words, with ARRAY in the place of each array."""
    arrays: list[Array]
    """Kernels are [outputs, inputs, rows, columns], and what has one number a channel is [channels, 1, 1]."""

    @property
    def name(self) -> str:
        return self.layout.partition(" ")[0]

    def renamed(self, name: str) -> Self:
        return type(self)(name + self.layout.removeprefix(self.name), self.arrays)

    def to_bytes(self, text: bool = False) -> bytes:
        """The content of a .bin.gz, or with `text` of a .txt.gz."""
        arrays = iter(self.arrays)
        lines = [
            _written(next(arrays), text) if word == ARRAY else word.encode() for word in self.layout.split()
        ]
        return gzip.compress(b"\n".join([*lines, b""]), compresslevel=1, mtime=0)


def _written(array: Array, text: bool) -> bytes:
    if array.ndim == 4:
        array = array.transpose(2, 3, 1, 0)
    if text:
        return " ".join(f"{weight:.9g}" for weight in array.ravel().tolist()).encode()
    return BINARY_MARK + array.astype("<f4").tobytes()


class _FileSource(Source):
    """Reads an unpacked file, and keeps what it has read."""

    def __init__(self, content: bytes) -> None:
        self._content = content.removeprefix(codecs.BOM_UTF8)
        self._place = 0
        self.words: list[str] = []
        self.arrays: list[Array] = []

    def at_end(self) -> bool:
        return _END.match(self._content, self._place) is not None

    def word(self) -> str:
        found = _WORD.match(self._content, self._place)
        if not found and self.at_end():
            raise DamagedError(f"it ends in {self.layer}")
        if not found or not found[1].isascii() or not found[1].decode().isprintable():
            raise DamagedError(f"{self.layer} is not made of words")
        if found[1].decode() == ARRAY:
            raise DamagedError(f"{self.layer} has a stray {ARRAY}")
        self._place = found.end()
        self.words.append(found[1].decode())
        return self.words[-1]

    def array(self, *shape: int) -> Array:
        if len(self.arrays) == MOST_ARRAYS:
            raise UnsupportedError(f"it has more than {MOST_ARRAYS:,} arrays of weights")
        count = math.prod(shape)
        mark = _BINARY.match(self._content, self._place)
        weights = self._binary(mark.end(), count) if mark else self._text(count)
        if not np.isfinite(weights).all():
            raise DamagedError(f"{self.layer} has weights that are not finite")
        if len(shape) == 4:
            outputs, inputs, rows, columns = shape
            weights = weights.reshape(rows, columns, inputs, outputs).transpose(3, 2, 0, 1)
        self.words.append(ARRAY)
        self.arrays.append(np.array(weights, np.float32, order="C").reshape(shape))
        return self.arrays[-1]

    def _binary(self, start: int, count: int) -> Array:
        self._place = start + 4 * count
        if self._place > len(self._content):
            raise self._too_few(count)
        return np.frombuffer(self._content, "<f4", count, start)

    def _text(self, count: int) -> Array:
        if 2 * count > len(self._content) - self._place:
            raise self._too_few(count)
        found = re.compile(rb"(?:\s++\S++){%d}+" % count).match(self._content, self._place)
        if not found:
            raise self._too_few(count)
        self._place = found.end()
        try:
            with np.errstate(over="ignore"):
                return np.array(found[0].split(), np.float32)
        except ValueError as error:
            raise DamagedError(f"{self.layer} has weights that are not numbers") from error

    def _too_few(self, count: int) -> DamagedError:
        return DamagedError(f"{self.layer} declares {count:,} weights, and the file ends before they do")


def is_network_file(path: Path) -> bool:
    """Whether it is meant to be one. Some browsers unpack what they download, and some rename it."""
    with path.open("rb") as file:
        start = file.read(LONGEST_WORD).removeprefix(codecs.BOM_UTF8)
    has_header = re.match(rb"[\w.-]+\s+\d+\s+\d+\s+\d+\s", start) is not None
    return start.startswith(GZIP_MARK) or has_header or path.suffix.lower() == ".gz"


def check_size(path: Path) -> None:
    """Refuse a file that is too large to be worth reading."""
    if path.stat().st_size > LARGEST_FILE:
        raise FupanError(f"{path} cannot be used: it is larger than {LARGEST_FILE >> 20:,} MB")


def _unpacked(path: Path) -> bytes:
    limit = min(max(MOST_SWELLING * path.stat().st_size, SMALL_FILE), LARGEST_FILE)
    with path.open("rb") as file:
        if not file.peek().startswith(GZIP_MARK):
            return file.read()
        try:
            content = gzip.GzipFile(fileobj=file).read(limit + 1)
        except EOFError as error:
            raise DamagedError("it is cut short, as by a download that did not finish") from error
        except (gzip.BadGzipFile, zlib.error) as error:
            raise DamagedError(f"it cannot be unpacked ({error})") from error
    if len(content) > limit:
        raise UnsupportedError(f"it unpacks to over {limit >> 20:,} MB, too much for a network of its size")
    return content


def read_network(path: Path | str) -> NetworkFile:
    """A .bin.gz or a .txt.gz, or either of them unpacked."""
    check_size(Path(path))
    try:
        source = _FileSource(_unpacked(Path(path)))
        Network(source)
        if not source.at_end():
            raise DamagedError("it goes on after its last layer")
    except DamagedError as error:
        raise FupanError(f"{path} is damaged or is not a KataGo network: {error}") from error
    except UnsupportedError as error:
        raise FupanError(f"{path} cannot be used: {error}") from error
    return NetworkFile(" ".join(source.words), source.arrays)
