"""The policy head and the value head."""

from typing import NamedTuple

from fupan.engine.katago.layers import Activation, Affine, BatchNorm, Board, BoardSummary, Convolution, Linear
from fupan.engine.katago.operations import Operations, Tensor
from fupan.engine.katago.source import Source


def _count_policies(source: Source) -> int:
    """The first is the ordinary one. Later formats add an optimistic one, and two kinds of Q."""
    if source.version >= 17:
        count = source.integer("policies", 2, 4)
        source.spare_options(3)
        return count
    if source.version == 16:
        return 4
    return 2 if source.version >= 12 else 1


class PolicyHead:
    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        policies = _count_policies(source)
        self.local = Convolution(source, channels)
        self.summary = BoardSummary(source, channels)
        self.shift = Linear(source, self.summary.outputs, self.local.outputs)
        self.norm = BatchNorm(source, self.local.outputs)
        self.points = Convolution(source, self.local.outputs, policies)
        self.passing: list[Linear | Activation]
        if source.version >= 15:
            hidden = Affine(source, self.summary.outputs)
            self.passing = [hidden, Activation(source), Linear(source, hidden.outputs, policies)]
        else:
            self.passing = [Linear(source, self.summary.outputs, policies)]

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Tensor:
        """[batch, policies, moves] of logits."""
        summary = self.summary(ops, trunk, board)
        points = self.points(ops, self.norm(ops, self.local(ops, trunk) + self.shift(ops, summary)))
        passing = summary
        for layer in self.passing:
            passing = layer(ops, passing)
        return ops.concatenate([ops.reshape(points, [0, 0, -1]), ops.reshape(passing, [0, 0, 1])], 2)


class Verdict(NamedTuple):
    """The value head's outputs, before any scaling."""

    outcomes: Tensor
    """[batch, 3]: the logits of a win, a loss and no result."""
    scores: Tensor
    """[batch, 4 or 6]: final score, deviation, lead, time left, and from format 9 two short-term errors."""
    ownership: Tensor
    """[batch, points], before tanh."""


class ValueHead:
    def __init__(self, source: Source, channels: int) -> None:
        source.begin_layer()
        if source.version >= 17:
            source.spare_options(3)
        self.local = Convolution(source, channels)
        self.norm = BatchNorm(source, self.local.outputs)
        self.hidden = Affine(source, 3 * self.local.outputs)
        self.activation = Activation(source)
        self.outcomes = Affine(source, self.hidden.outputs, 3)
        self.scores = Affine(source, self.hidden.outputs, 6 if source.version >= 9 else 4)
        self.ownership = Convolution(source, self.local.outputs, 1)

    def __call__(self, ops: Operations, trunk: Tensor, board: Board) -> Verdict:
        features = self.norm(ops, self.local(ops, trunk))
        mean = ops.board_mean(features)
        summary = ops.concatenate([mean, mean * board.excess, mean * (board.excess * board.excess - 0.1)], 1)
        hidden = self.activation(ops, self.hidden(ops, summary))
        return Verdict(
            outcomes=ops.reshape(self.outcomes(ops, hidden), [0, -1]),
            scores=ops.reshape(self.scores(ops, hidden), [0, -1]),
            ownership=ops.reshape(self.ownership(ops, features), [0, -1]),
        )
