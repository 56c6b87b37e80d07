"""Starts a back end on several threads at once, in a process that has not used it yet."""

import sys
import threading
import time
from concurrent.futures import ThreadPoolExecutor

import numpy as np

from fupan.engine import Model, Rules
from fupan.engine.encoders import sample_planes
from fupan.engine.inference import BACKENDS
from fupan.weights import shipped_model

THREADS = 3
graph, planes = Model.load(shipped_model("hex", 7)).graph, sample_planes(Rules.of("hex", 7), 2)
together, version = threading.Barrier(THREADS), np.lib.NumpyVersion


def slow_version(text):
    """pybind11 asks for this when it first meets NumPy. The delay lets the other threads catch up."""
    time.sleep(1)
    return version(text)


def evaluate(name):
    together.wait()
    return len(BACKENDS[name](graph, planes.shape[1:], 1)(planes)["value"])


np.lib.NumpyVersion = slow_version
with ThreadPoolExecutor(THREADS) as pool:
    print(*pool.map(evaluate, [sys.argv[1]] * THREADS))
