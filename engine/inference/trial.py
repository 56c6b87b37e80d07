"""Choosing a back end by a short trial, whose result is remembered for the machine and network shape."""

import hashlib
import logging
import time
from contextlib import suppress
from importlib.metadata import version

import numpy as np

from fupan.engine.encoders import sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, promising_backends
from fupan.engine.inference.model import Model
from fupan.engine.system.arrays import Array
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import cache_folder, cpu_features

log = logging.getLogger(__name__)

BATCH = 24
ROUNDS = 12
MARGIN = 1.1
"""A later back end must be this much faster than an earlier one, so that noise seldom decides."""
TOLERANCE = 0.1
"""Of the mean error in value. It catches a broken back end; rounding stays far below it."""


def first_line(error: Exception) -> str:
    return (str(error).strip() or type(error).__name__).splitlines()[0]


def _seconds(forward: Forward, planes: Array) -> float:
    started = time.perf_counter()
    forward(planes)
    return time.perf_counter() - started


def run_trial(model: Model, size: int, threads: int) -> str:
    planes = model.encoder.encode(sample_states(Rules.of(model.info.game, size), BATCH))
    expected = BACKENDS[REFERENCE](model.graph, planes.shape[1:], threads)(planes)["value"]
    entrants = {}
    for name in promising_backends(model.graph):
        try:
            forward = BACKENDS[name](model.graph, planes.shape[1:], threads)
            if not np.abs(forward(planes)["value"] - expected).mean() < TOLERANCE:
                raise RuntimeError("its results are wrong")
            entrants[name] = forward
        except Exception as error:  # The libraries' errors have no common base.
            log.warning("the %s back end failed its trial (%s)", name, first_line(error))
    # Taking turns, and counting the best of each, keeps other load on the machine out of the result.
    times = np.min([[_seconds(forward, planes) for forward in entrants.values()] for _ in range(ROUNDS)], 0)
    winner = REFERENCE
    best = np.inf
    for name, seconds in zip(entrants, times, strict=True):
        if seconds * MARGIN < best:
            winner = name
            best = seconds
    return winner


def fastest_backend(model: Model, threads: int) -> str:
    info = model.info
    entrants = promising_backends(model.graph)
    libraries = [version("openvino")] if "openvino" in entrants else []
    shape = (info.game, info.size, info.network or len(model.content))
    key = hashlib.sha256(repr((shape, threads, entrants, libraries, cpu_features())).encode()).hexdigest()
    path = cache_folder() / "trials" / key[:16]
    with suppress(OSError, UnicodeDecodeError):
        if (remembered := path.read_text()) in entrants:
            return remembered
    winner = run_trial(model, info.size, threads)
    with suppress(OSError):
        write_atomically(path, winner)
    return winner
