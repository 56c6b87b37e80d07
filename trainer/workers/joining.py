"""Joining a Ray cluster that is already running."""

import logging
import os
import signal
import socket
import threading
from importlib.util import find_spec
from typing import Any

from fupan.engine.system.errors import FupanError, first_line

CONNECT_SECONDS = 10


def join_cluster(address: str) -> Any:
    """`address` is the head's HOST:PORT, or auto. Returns the ray module."""
    if find_spec("ray") is None:
        raise FupanError("--ray needs Ray; get the cluster extra: pip install '.[cluster]' in Fupan's folder")
    if address != "auto":
        _check_head_answers(address)
    os.environ["RAY_USAGE_STATS_ENABLED"] = "0"
    import ray

    on_sigterm = signal.getsignal(signal.SIGTERM)
    try:
        ray.init(address, logging_level=logging.ERROR, log_to_driver=False)
    except Exception as error:  # Ray's errors have no common base.
        raise FupanError(f"cannot join the Ray cluster at {address}: {first_line(error)}") from error
    if threading.current_thread() is threading.main_thread():
        signal.signal(signal.SIGTERM, on_sigterm)  # Ray replaced it.
    return ray


def _check_head_answers(address: str) -> None:
    """Ray itself would keep trying for many minutes."""
    host, _, port = address.rpartition(":")
    if "/" in address or not host or not port.isdecimal():
        raise FupanError(f"--ray takes the head's HOST:PORT, or auto, not {address!r}")
    try:
        socket.create_connection((host.strip("[]"), int(port)), timeout=CONNECT_SECONDS).close()
    except (OSError, OverflowError) as error:
        raise FupanError(f"no Ray head answers at {address}: {error}") from error
