"""Starting and ending the feeder's process."""

import ctypes
import multiprocessing
import secrets
import socket
import tempfile
from pathlib import Path
from typing import Self

from fupan.engine.inference.feeding.protocol import FeederAddress
from fupan.engine.inference.feeding.server import serve
from fupan.engine.system.processes import ChildProcess

BACKLOG = 4096


class Feeder:
    """It runs whatever its clients bring. It ends with the `with` block, or with this process."""

    def __init__(self) -> None:
        self._folder = tempfile.TemporaryDirectory(prefix="fupan-")
        self._evaluated = multiprocessing.get_context("spawn").RawValue(ctypes.c_int64)
        # Clients can connect at once, and are refused as soon as the process has died.
        with new_listener(Path(self._folder.name)) as listener:
            self.address = FeederAddress(listener.getsockname(), secrets.token_bytes())
            self._child = ChildProcess(serve, listener, self.address.key, self._evaluated)

    @property
    def evaluated(self) -> int:
        """The positions so far."""
        return int(self._evaluated.value)

    def close(self) -> None:
        self._child.close()
        self._folder.cleanup()

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()


def new_listener(folder: Path) -> socket.socket:
    if not hasattr(socket, "AF_UNIX"):  # Windows
        return socket.create_server(("127.0.0.1", 0), backlog=BACKLOG)
    listener = socket.socket(socket.AF_UNIX)
    listener.bind(str(folder / "feeder"))
    listener.listen(BACKLOG)
    return listener
