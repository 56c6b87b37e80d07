"""The streams that a protocol runs on."""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from typing import BinaryIO

from fupan.gtp.protocol import MAX_LINE

TOO_LONG_MESSAGE = f"the line is longer than {MAX_LINE >> 20} MB"


@contextmanager
def standard_streams() -> Iterator[tuple[BinaryIO, BinaryIO]]:
    """Take stdin and stdout for a protocol. The rest of the process reads nothing, and prints to stderr.

    On Windows whatever touches a pipe waits for a read of it that is under way. Libraries such as numpy's
    look at stdin as they load, and so do child processes, and they would hang until the next command came.
    """
    sys.stdout.flush()
    incoming = os.fdopen(os.dup(0), "rb")
    outgoing = os.fdopen(os.dup(1), "wb")
    nothing = os.open(os.devnull, os.O_RDONLY)
    os.dup2(nothing, 0)
    os.close(nothing)
    os.dup2(2, 1)
    with suppress(BrokenPipeError), outgoing:
        yield incoming, outgoing


def read_lines(incoming: BinaryIO) -> Iterator[bytes | None]:
    """Until the stream ends or fails. None stands for a line that is too long."""
    with suppress(OSError, ValueError):
        while line := incoming.readline(MAX_LINE + 1):
            if len(line) <= MAX_LINE:
                yield line
                continue
            yield None
            while line and not line.endswith(b"\n"):
                line = incoming.readline(MAX_LINE)
