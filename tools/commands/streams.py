"""The standard streams, which may be closed from the start or lose their reader later."""

import io
import logging
import os
import sys
from contextlib import suppress

from fupan.engine.system.errors import printable


def prepare_streams() -> None:
    """Put the null device in place of each closed stream, and send the log to stderr.

    Otherwise the next file to be opened would get a closed stream's descriptor, and with it whatever a
    library prints. A new descriptor is the lowest free one, so these three go in order.
    """
    for name, mode in (("stdin", "r"), ("stdout", "w"), ("stderr", "w")):
        if getattr(sys, name) is None:
            descriptor = os.open(os.devnull, os.O_RDWR)
            os.set_inheritable(descriptor, True)
            setattr(sys, name, os.fdopen(descriptor, mode, errors="replace"))
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="replace")  # A terminal may lack the characters of a name.
    log = logging.getLogger("fupan")
    log.addHandler(_LogToStderr())
    log.setLevel(logging.INFO)


def tell_user(message: str) -> None:
    """Write one line to stderr. It is no reason to stop if nobody reads there."""
    with suppress(OSError):
        print(f"fupan: {printable(message)}", file=sys.stderr, flush=True)


class _LogToStderr(logging.Handler):
    """Lizzie reads stderr as if it were protocol, so a line has a prefix and no arrow."""

    def emit(self, record: logging.LogRecord) -> None:
        tell_user(printable(record.getMessage()).replace(" -> ", " to "))


def drop_undeliverable_output() -> None:
    """Python flushes the streams as it exits, and would complain of text that can go nowhere."""
    for stream in (sys.stdout, sys.stderr):
        try:
            stream.flush()
        except OSError:
            os.dup2(os.open(os.devnull, os.O_WRONLY), stream.fileno())
