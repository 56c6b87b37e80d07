"""A whole KataGo network, from the input planes to the heads that Fupan names."""

from collections.abc import Iterable
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.encoders.katago import GLOBALS, SPATIAL_PLANES
from fupan.engine.katago.blocks import MOST_BLOCKS, Tower
from fupan.engine.katago.header import GLOBAL_INPUTS, Header
from fupan.engine.katago.heads import PolicyHead, ValueHead, Verdict
from fupan.engine.katago.layers import BatchNorm, Board, Convolution, Linear
from fupan.engine.katago.operations import Operations, Tensor
from fupan.engine.katago.source import LayoutSource, Source
from fupan.engine.katago.transformer import FinalRmsNorm

# Two of the global inputs.
SUPERKO = 6
TERRITORY = 9

RULING_OUT_NO_RESULT = np.array([0, 0, -1e4], np.float32)
"""Added to the logits of the outcomes."""


class Outputs(NamedTuple):
    """All that the network computes, as it was trained to."""

    trunk: Tensor
    """The features that the heads read."""
    policies: Tensor
    """[batch, policies, moves] of logits."""
    verdict: Verdict
    always_ends: Tensor
    """[batch, 1]: 1 where the rules let no game end without a result, and 0 elsewhere."""


class Network:
    """Its weights may be of any kind of tensor, given `Operations` for that kind."""

    def __init__(self, source: Source) -> None:
        self.header = Header.read(source)
        source.begin_layer()
        self.blocks = source.integer("blocks", 1, MOST_BLOCKS)
        self.channels = source.channels()
        for _ in range(4):  # The blocks' inner widths, which each block states again.
            source.word()
        ends_in_rms_norm = False
        if source.version >= 15:
            ends_in_rms_norm = source.flag("kind of norm")
            source.spare_options(5)
        self.stem = Convolution(source, SPATIAL_PLANES, self.channels)
        self.global_stem = Linear(source, GLOBAL_INPUTS, self.channels)
        self.tower = Tower(source, self.blocks, self.channels)
        self.norm = (FinalRmsNorm if ends_in_rms_norm else BatchNorm)(source, self.channels)
        self.policy_head = PolicyHead(source, self.channels)
        self.value_head = ValueHead(source, self.channels)

    @classmethod
    def of(cls, layout: str, arrays: Iterable[Tensor]) -> Self:
        """From a `NetworkFile`'s layout, and a tensor for each of its arrays."""
        return cls(LayoutSource(layout, arrays))

    def __call__(self, ops: Operations, planes: Tensor) -> Outputs:
        """`planes` are the encoder's, divided by ON."""
        board = Board.of(ops, planes)
        numbers = ops.convolve(planes[:, SPATIAL_PLANES:, :1, :1], ops.constant(GLOBALS.T[:, :, None, None]))
        trunk = self.stem(ops, planes[:, :SPATIAL_PLANES]) + self.global_stem(ops, numbers)
        trunk = self.norm(ops, self.tower(ops, trunk, board))
        always_ends = numbers[:, SUPERKO : SUPERKO + 1] * (1 - numbers[:, TERRITORY : TERRITORY + 1])
        return Outputs(
            trunk=trunk,
            policies=self.policy_head(ops, trunk, board),
            verdict=self.value_head(ops, trunk, board),
            always_ends=ops.reshape(always_ends, [0, 1]),
        )

    def heads(self, ops: Operations, outputs: Outputs) -> dict[str, Tensor]:
        """The outputs as docs/formats.md names and scales them."""
        verdict = outputs.verdict
        units = self.header.units
        outcomes = ops.softmax(verdict.outcomes + outputs.always_ends * ops.constant(RULING_OUT_NO_RESULT))
        win, loss, no_result = _columns(ops, outcomes, 0, 3)
        final_score, deviation, lead, time_left = _columns(ops, verdict.scores, 0, 4)
        heads = {
            "policy": ops.reshape(outputs.policies[:, :1], [0, -1]),
            "value": win - loss,
            "score": lead * units.lead * (1 - no_result),
            "ownership": ops.apply("tanh", verdict.ownership),
            "outcomes": outcomes,
            "final_score": final_score * units.final_score,
            "deviation": ops.apply("softplus", deviation) * units.deviation,
        }
        if self.header.version >= 9:
            heads["time_left"] = ops.apply("softplus", time_left) * units.time_left
            heads["value_error"], heads["score_error"] = self._short_term_errors(ops, verdict)
        return heads

    def _short_term_errors(self, ops: Operations, verdict: Verdict) -> tuple[Tensor, Tensor]:
        """How far the value and the score are expected to move soon."""
        value, score = _columns(ops, verdict.scores, 4, 6)
        units = self.header.units
        if self.header.version == 9:
            return ops.apply("softplus", value), ops.apply("softplus", score) * 10
        return self._error(ops, value, units.value_variance), self._error(ops, score, units.score_variance)

    def _error(self, ops: Operations, output: Tensor, unit_of_variance: float) -> Tensor:
        if self.header.version >= 14:
            return ops.apply("softplus", output / 2) * unit_of_variance**0.5
        return ops.apply("sqrt", ops.apply("softplus", output) * unit_of_variance)


def _columns(ops: Operations, table: Tensor, start: int, stop: int) -> list[Tensor]:
    """Some of [batch, columns], each as [batch]."""
    return [ops.reshape(table[:, column : column + 1], [-1]) for column in range(start, stop)]
