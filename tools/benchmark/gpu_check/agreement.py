"""Each back end of a device against the reference."""

from collections.abc import Iterator
from importlib.util import find_spec
from traceback import format_exception
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.encoders import sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Graph, gpu_backends, open_backend
from fupan.engine.inference.backends.batching import BatchedForward
from fupan.engine.inference.muzero import dynamics_probe_for
from fupan.engine.system.arrays import Array
from fupan.engine.system.devices import CPU, kind_of
from fupan.engine.system.errors import first_line
from fupan.trainer.config.loading import load_settings
from fupan.trainer.learning.untrained import untrained
from fupan.weights import shipped_model

POSITIONS = 40
MULTIPLICATIONS = 1e11
"""A large network gets as few of those positions as take the reference about this much work."""
TOLERANCE = 0.05
"""Of ‖output − reference‖ / ‖reference‖ in any head. Half precision seldom reaches 0.01."""
MUZERO = ["network.kind=muzero", "search.solver=false"]


class Case(NamedTuple):
    """A graph, some inputs, and the reference's outputs for them."""

    name: str
    graph: Graph
    inputs: Array
    expected: dict[str, Array]
    predecessor: Graph | None
    """If there is one, the back end starts with that, and then takes the weights of `graph`."""


def backends_of(device: str) -> list[str]:
    if device == CPU:
        return ["torch", "torch-fp16"]
    has_tensorrt = kind_of(device) == "cuda" and find_spec("tensorrt_libs")
    return gpu_backends(device) + (["tensorrt"] if has_tensorrt else [])


def failure_of(error: Exception) -> dict[str, Any]:
    """The result of a part of the check that raised it."""
    return {"passed": False, "failure": first_line(error), "traceback": "".join(format_exception(error))}


def agreement(device: str, own_model: Model | None) -> Iterator[dict[str, Any]]:
    """For each back end and graph, its worst head's `error`, or the `failure` that it raised."""
    cases = _cases(own_model)
    for backend in backends_of(device):
        for case in cases[:1] if backend == "tensorrt" else cases:  # Each engine takes about a minute.
            line = {"backend": backend, "graph": case.name}
            try:
                error = _worst_error(backend, device, case)
            except Exception as failure:  # The libraries' errors have no common base.
                yield line | failure_of(failure)
            else:
                yield line | {"error": error, "passed": error < TOLERANCE}


def _cases(own_model: Model | None) -> list[Case]:
    shipped = Model.load(shipped_model("go", 9))
    earlier, muzero = (untrained(load_settings("hex7", [*MUZERO, f"seed={seed}"])) for seed in (0, 1))
    planes = _planes(muzero)
    joined = dynamics_probe_for(muzero, planes.shape[1:]).inputs
    cases = [
        _case("shipped:go9", shipped.graph, _planes(shipped)),
        _case("MuZero, with new weights", muzero.graph, planes, earlier.graph),
        _case("MuZero's dynamics", muzero.dynamics_graph, joined),
    ]
    return [_case("your model", own_model.graph, _planes(own_model)), *cases] if own_model else cases


def _planes(model: Model) -> Array:
    rules = Rules.of(model.info.game, model.info.size)
    count = min(POSITIONS, 2 + model.graph.positions_within(MULTIPLICATIONS, rules.points))
    return model.encoder.encode(sample_states(rules, count))


def _case(name: str, graph: Graph, inputs: Array, predecessor: Graph | None = None) -> Case:
    return Case(name, graph, inputs, BACKENDS[REFERENCE](graph, inputs.shape[1:], 1)(inputs), predecessor)


def _worst_error(backend: str, device: str, case: Case) -> float:
    """The inputs go in two batches of different sizes, which are both under way before either is read."""
    forward = open_backend(backend, case.predecessor or case.graph, case.inputs.shape[1:], 1, device)
    assert isinstance(forward, BatchedForward)
    if case.predecessor:
        forward(case.inputs)
        forward.take_weights(case.graph)
    started = [forward.start([case.inputs[:1]]), forward.start([case.inputs[1:]])]
    for pending in started:
        pending.wait()
    found = forward.layout.unpack(np.concatenate([pending.rows for pending in started]))
    errors = [
        np.linalg.norm(found[head] - expected) / (np.linalg.norm(expected) + 1e-6)
        for head, expected in case.expected.items()
    ]
    return float(np.max(errors))  # NaN, if any is
