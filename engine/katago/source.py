"""What layers are read from: a sequence of words and arrays, in the order of the file."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable

from fupan.engine.katago.operations import Tensor
from fupan.engine.system.errors import FupanError, printable

ARRAY = "@"
"""The word that stands for an array in a layout."""
MOST_CHANNELS = 8192


class DamagedError(FupanError):
    """The file is no network at all, or no longer one."""


class UnsupportedError(FupanError):
    """The file may be a sound network, but not one that Fupan can run."""


def quoted(word: str) -> str:
    return repr(printable(word[:40]))


class Source(ABC):
    """Each read checks what it finds, and an error names the layer."""

    version = 0
    """The file's format, once that has been read."""
    layer = "the header"

    @abstractmethod
    def word(self) -> str: ...

    @abstractmethod
    def array(self, *shape: int) -> Tensor:
        """One of four axes is a kernel of [outputs, inputs, rows, columns]."""

    def begin_layer(self) -> None:
        self.layer = f"layer {quoted(self.word())}"

    def integer(self, what: str, least: int, most: int) -> int:
        word = self.word()
        try:
            number = int(word)
        except ValueError as error:
            raise DamagedError(f"{self.layer} has {quoted(word)} for its {what}") from error
        if not least <= number <= most:
            expected = least if least == most else f"{least} to {most}"
            raise DamagedError(f"{self.layer} has {number} for its {what}, not {expected}")
        return number

    def channels(self, expected: int | None = None) -> int:
        """A number of channels, which the layers around may already have fixed."""
        return self.integer("channels", expected or 1, expected or MOST_CHANNELS)

    def flag(self, what: str) -> bool:
        return bool(self.integer(what, 0, 1))

    def positive(self, what: str) -> float:
        word = self.word()
        try:
            number = float(word)
        except ValueError:
            number = math.nan
        if not 0 < number < math.inf:
            raise DamagedError(f"{self.layer} has {quoted(word)} for its {what}")
        return number

    def spare_options(self, count: int) -> None:
        """Places that the format keeps for options to come."""
        for _ in range(count):
            if self.word() != "0":
                raise UnsupportedError(f"{self.layer} sets an option that is newer than this Fupan")


class LayoutSource(Source):
    """The words of a file that has been read, with any tensors in the places of its arrays."""

    def __init__(self, layout: str, arrays: Iterable[Tensor]) -> None:
        self._words = iter(layout.split())
        self._arrays = iter(arrays)

    def word(self) -> str:
        return next(self._words, "")

    def array(self, *shape: int) -> Tensor:
        array = next(self._arrays, None)
        if self.word() != ARRAY or array is None or tuple(array.shape) != shape:
            raise DamagedError(f"{self.layer} has no weights of shape {shape}")
        return array
