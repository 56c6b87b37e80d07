"""Ranking the back ends by a short trial of speed, which is remembered for the machine and network shape."""

import hashlib
import logging
import math
import time
from contextlib import suppress
from importlib.metadata import version

from fupan.engine.encoders import sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, promising_backends
from fupan.engine.inference.backends.interface import UnsupportedGraphError
from fupan.engine.inference.model import Model
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import first_line
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import cache_folder, cpu_features

log = logging.getLogger(__name__)

BATCH = 24
BATCH_MULTIPLICATIONS = 4e9
"""A large network gets a smaller batch, with about this much work."""
ROUNDS = 12
SECONDS = 5
"""No further round begins after so long."""
LARGE_MODEL = 10 << 20
"""Bytes. The trial of such a model is long enough to tell the user of."""
MARGIN = 1.1
"""A later back end must be this much faster than an earlier one, so that noise seldom decides."""


def _working_backends(model: Model, planes: Array, threads: int) -> dict[str, Forward]:
    working = {}
    for name in promising_backends(model.graph):
        try:
            forward = BACKENDS[name](model.graph, planes.shape[1:], threads)
            forward(planes)
            working[name] = forward
        except UnsupportedGraphError:
            continue
        except Exception as error:  # The libraries' errors have no common base.
            log.warning("the %s back end failed its trial (%s)", name, first_line(error))
    return working


def _best_times(model: Model, threads: int) -> dict[str, float]:
    """Taking turns, and counting the best of each, keeps other load on the machine out of the result."""
    rules = Rules.of(model.info.game, model.info.size)
    batch = min(BATCH, 1 + model.graph.positions_within(BATCH_MULTIPLICATIONS, rules.points))
    planes = model.encoder.encode(sample_states(rules, batch))
    backends = _working_backends(model, planes, threads)
    times = dict.fromkeys(backends, math.inf)
    deadline = time.monotonic() + SECONDS
    for _ in range(ROUNDS):
        for name, forward in backends.items():
            started = time.perf_counter()
            forward(planes)
            times[name] = min(times[name], time.perf_counter() - started)
        if time.monotonic() > deadline:
            break
    return times


def rank_by_speed(times: dict[str, float]) -> list[str]:
    """The fastest first, and down to the reference."""
    ranking: list[str] = []
    for name, seconds in times.items():
        beaten = (place for place, other in enumerate(ranking) if seconds * MARGIN < times[other])
        ranking.insert(next(beaten, len(ranking)), name)
    return ranking[: ranking.index(REFERENCE) + 1] if REFERENCE in ranking else [REFERENCE]


def ranked_backends(model: Model, threads: int) -> list[str]:
    """Those to try for `model`, in order. Their accuracy is for the runner to vet."""
    info = model.info
    entrants = promising_backends(model.graph)
    libraries = [version("openvino")] if "openvino" in entrants else []
    shape = (info.game, info.size, info.network or len(model.content))
    key = hashlib.sha256(repr((shape, threads, entrants, libraries, cpu_features())).encode()).hexdigest()
    path = cache_folder() / "rankings" / key[:16]
    with suppress(OSError, UnicodeDecodeError):
        remembered = path.read_text().split()
        if remembered[-1:] == [REFERENCE] and set(remembered) <= set(entrants):
            return remembered
    if len(model.content) > LARGE_MODEL:
        log.info("timing the back ends, which is done only once")
    ranking = rank_by_speed(_best_times(model, threads))
    with suppress(OSError):
        write_atomically(path, " ".join(ranking))
    return ranking
