"""Ranking the back ends by a short trial of speed, which is remembered for the machine and network shape."""

import hashlib
import logging
import math
import time
from contextlib import suppress
from pathlib import Path

from fupan.engine.encoders import sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import FOR_A_GPU, REFERENCE, Forward, open_backend, promising_backends
from fupan.engine.inference.backends.interface import UnsupportedGraphError
from fupan.engine.inference.model import Model
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import describe_device
from fupan.engine.system.errors import first_line
from fupan.engine.system.files import write_atomically
from fupan.engine.system.machine import cache_folder, cpu_features, installed_version

log = logging.getLogger(__name__)

BATCH = 24
BATCH_MULTIPLICATIONS = 4e9
"""A large network gets a smaller batch, with about this much work."""
SINGLES_APART = 3
"""Every third position is also evaluated alone, as most are in one game's search."""
ROUNDS = 12
SECONDS = 5
"""No further round begins after so long."""
LARGE_MODEL = 10 << 20
"""Bytes. The trial of such a model is long enough to tell the user of."""
MARGIN = 1.1
"""A later back end must be this much faster than an earlier one, so that noise seldom decides."""
RETRY_SECONDS = 3600
"""A trial in which a back end failed is remembered for so long, since the cause may pass or be mended."""
GPU_LIBRARIES = ("torch", "onnxruntime-gpu", "nvidia-cuda-runtime", "nvidia-cudnn-cu13")
"""A change in any of these brings a new trial."""


class Trial:
    """The back ends that might run a model on a device, which may be auto."""

    def __init__(self, model: Model, threads: int, device: str) -> None:
        self._model = model
        self._threads = threads
        self._gpu = "cuda" if device == "auto" else device
        self.entrants = promising_backends(model.graph, device)
        self.had_failures = False

    def path(self) -> Path:
        """Where the ranking is kept. The name changes with all that the ranking depends on."""
        info = self._model.info
        shape = (info.game, info.size, info.network or len(self._model.content))
        machine = [cpu_features(), installed_version("openvino")]
        if FOR_A_GPU.keys() & self.entrants:
            machine += [describe_device(self._gpu), *map(installed_version, GPU_LIBRARIES)]
        terms = (shape, self._threads, self.entrants, machine, SINGLES_APART)
        key = hashlib.sha256(repr(terms).encode()).hexdigest()
        return cache_folder() / "rankings" / key[:16]

    def best_times(self) -> dict[str, float]:
        """Taking turns, and counting the best of each, keeps other load on the machine out of the result."""
        model = self._model
        rules = Rules.of(model.info.game, model.info.size)
        batch = min(BATCH, 1 + model.graph.positions_within(BATCH_MULTIPLICATIONS, rules.points))
        planes = model.encoder.encode(sample_states(rules, batch))
        backends = self._working_backends(planes)
        times = dict.fromkeys(backends, math.inf)
        deadline = time.monotonic() + SECONDS
        for _ in range(ROUNDS):
            for name, forward in backends.items():
                started = time.perf_counter()
                forward(planes)
                for position in planes[::SINGLES_APART, None]:
                    forward(position)
                times[name] = min(times[name], time.perf_counter() - started)
            if time.monotonic() > deadline:
                break
        return times

    def _working_backends(self, planes: Array) -> dict[str, Forward]:
        working = {}
        for name in self.entrants:
            try:
                forward = open_backend(name, self._model.graph, planes.shape[1:], self._threads, self._gpu)
                forward(planes)
                working[name] = forward
            except UnsupportedGraphError:
                continue
            except Exception as error:  # The libraries' errors have no common base.
                log.warning("the %s back end failed its trial (%s)", name, first_line(error))
                self.had_failures = True
        return working


def rank_by_speed(times: dict[str, float]) -> list[str]:
    """The fastest first, and down to the reference."""
    ranking: list[str] = []
    for name, seconds in times.items():
        beaten = (place for place, other in enumerate(ranking) if seconds * MARGIN < times[other])
        ranking.insert(next(beaten, len(ranking)), name)
    return ranking[: ranking.index(REFERENCE) + 1]


def ranked_backends(model: Model, threads: int, device: str = "auto") -> list[str]:
    """Those to try for `model`, in order. Their accuracy is for the runner to vet."""
    trial = Trial(model, threads, device)
    lasting = trial.path()
    provisional = lasting.with_suffix(".failed")
    remembered = _recall(lasting, trial.entrants) or _recall(provisional, trial.entrants, RETRY_SECONDS)
    if remembered:
        return remembered
    if len(model.content) > LARGE_MODEL:
        log.info("timing the back ends, which is done only once")
    # Where a GPU was asked for, the reference is no entrant, and comes last.
    ranking = rank_by_speed({REFERENCE: math.inf} | trial.best_times())
    with suppress(OSError):
        write_atomically(provisional if trial.had_failures else lasting, " ".join(ranking))
    return ranking


def _recall(path: Path, entrants: list[str], most_seconds: float = math.inf) -> list[str] | None:
    """The ranking in a file, unless that is missing, damaged or too old."""
    with suppress(OSError, UnicodeDecodeError):
        ranking = path.read_text().split()
        is_sound = ranking[-1:] == [REFERENCE] and set(ranking[:-1]) <= set(entrants)
        if is_sound and time.time() - path.stat().st_mtime < most_seconds:
            return ranking
    return None
