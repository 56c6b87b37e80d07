"""Finding the values that a KataGo network's trunk takes, which int8 has to cover."""

from collections.abc import Iterator

import numpy as np
import onnx

from fupan.engine.encoders import Encoder
from fupan.engine.games.position import Position, sensible_moves
from fupan.engine.games.rules import Rules
from fupan.engine.inference.backends import INPUT
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.engine.katago.graph import NetworkGraph
from fupan.engine.system.arrays import Array

LOOKS = 12
"""The positions that are evaluated in each game of `play`."""
GAME_LENGTH = 0.8
"""In moves for each point."""


class Calibration:
    """Evaluates positions, and keeps the lowest and highest value of each channel that is convolved."""

    def __init__(self, graph: NetworkGraph) -> None:
        self._watched = graph.trunk_inputs
        # Protobuf merges messages that follow one another, which saves a copy of the weights.
        more = onnx.GraphProto(output=[onnx.ValueInfoProto(name=name) for name in self._watched])
        self._session = onnx_session(
            graph.proto.SerializeToString() + onnx.ModelProto(graph=more).SerializeToString()
        )
        self._lowest: dict[str, Array] = {}
        self._highest: dict[str, Array] = {}

    def observe(self, planes: Array) -> Array:
        """Take note of a batch of inputs, and return the policy's logits for them."""
        policy, *tensors = self._session.run(["policy", *self._watched], {INPUT: planes})
        for name, tensor in zip(self._watched, tensors, strict=True):
            if tensor.shape[2:] == planes.shape[2:]:  # What is pooled costs too little to matter.
                self._lowest[name] = np.minimum(self._lowest.get(name, 0), tensor.min((0, 2, 3)))
                self._highest[name] = np.maximum(self._highest.get(name, 0), tensor.max((0, 2, 3)))
        return np.asarray(policy)

    def play(self, rules: Rules, encoder: Encoder, rng: np.random.Generator) -> Iterator[None]:
        """Observe one game, pausing after each look. The moves between two looks come from one policy."""
        position = Position(rules)
        for _ in range(LOOKS):
            logits = self.observe(encoder.encode(position.state))[0]
            for _ in range(round(GAME_LENGTH * rules.points / LOOKS)):
                noisy = logits + rng.gumbel(size=len(logits))
                move = np.where(sensible_moves(position.state)[0], noisy, -np.inf).argmax()
                position.force(int(move), position.to_move)
            yield

    def is_finite(self) -> bool:
        return all(np.isfinite(highest).all() for highest in self._highest.values())

    def channel_ranges(self) -> dict[str, list[list[float]]]:
        """As a ModelInfo has them."""
        _, *inner = self._highest  # Rounding the stem's weights would cost as much as all the others.
        return {name: [_rounded(self._lowest[name]), _rounded(self._highest[name])] for name in inner}


def _rounded(values: Array) -> list[float]:
    return [float(f"{value:.3g}") for value in values.tolist()]
