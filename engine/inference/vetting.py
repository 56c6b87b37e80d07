"""Whether a back end is accurate enough for a model. The error of int8 grows as a network is trained."""

import math
from functools import lru_cache
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.encoders import Encoder, sample_states
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import BACKENDS, REFERENCE, Forward, Graph, Shape
from fupan.engine.system.arrays import Array, softmax

POSITIONS = 16
MULTIPLICATIONS = 2e10
"""A large network is tried on as few of those positions as take about this much work, but on two at least."""
VALUE_TOLERANCE = 0.1
"""Of the mean error in a value, which runs from -1 to 1."""
POLICY_TOLERANCE = 0.15
"""Of the mean share of the policy that falls on other moves."""


class Probe(NamedTuple):
    """Some inputs, with the reference's outputs for them."""

    inputs: Array
    expected: dict[str, Array]

    @classmethod
    def of(cls, graph: Graph, inputs: Array) -> Self:
        affordable = graph.positions_within(MULTIPLICATIONS, inputs[0, 0].size)
        inputs = np.ascontiguousarray(inputs[:: math.ceil(len(inputs) / max(2, affordable))])
        return cls(inputs, BACKENDS[REFERENCE](graph, inputs.shape[1:], 1)(inputs))


@lru_cache(maxsize=16)
def probe_planes(encoder: Encoder, board_shape: Shape) -> Array:
    """Positions from all through random games on a board of these rows and columns."""
    rows, columns = board_shape
    rules = Rules.of(encoder.game.name, (columns, rows))
    moves_apart = rules.points // POSITIONS | 1  # odd, so that both sides are to move
    return encoder.encode(sample_states(rules, POSITIONS, moves_apart))


def inaccuracy(forward: Forward, probe: Probe) -> str | None:
    """The output that `forward` gets too far wrong, if there is one."""
    found = forward(probe.inputs)
    value_error = np.abs(found["value"] - probe.expected["value"]).mean()
    if not value_error < VALUE_TOLERANCE:  # which NaN is not
        return "values"
    differences = softmax(found["policy"]) - softmax(probe.expected["policy"])
    policy_error = np.abs(differences).sum(1).mean() / 2
    return None if policy_error < POLICY_TOLERANCE else "policies"
