"""The pull: a loss that keeps a fine-tuning's outputs near those of the network that it began as."""

import copy

from torch import Tensor
from torch.nn import Module, functional

from fupan.trainer.config.settings import Settings
from fupan.trainer.learning.losses import Tensors, considered, in_fp32
from fupan.trainer.learning.rehearsal import Rehearsal

DISTRIBUTIONS = ("reply", "policies", "outcome_logits")
"""The heads, beside the policy, that give logits along their last axis."""
NUMBERS = ("value", "ownership", "raw_scores")
"""The heads whose numbers are of the order of 1."""


def _divergence(logits: Tensor, parent_logits: Tensor) -> Tensor:
    """The mean of KL(parent ‖ ours), for distributions along the last axis."""
    ours = logits.log_softmax(-1)
    theirs = parent_logits.log_softmax(-1)
    return (theirs.exp() * (theirs - ours)).sum(-1).mean()


def drift(heads: Tensors, parent_heads: Tensors, inputs: Tensors) -> Tensor:
    """How far `heads` lie from the parent's, summed over all that it had but the regret heads.

    `inputs` has the `planes` that both were given, and their `sensible` moves.
    """
    heads = in_fp32(heads)
    parent_heads = in_fp32(parent_heads)
    sensible = inputs["sensible"]
    total = _divergence(considered(heads["policy"], sensible), considered(parent_heads["policy"], sensible))
    for name in DISTRIBUTIONS:
        if name in heads:
            total = total + _divergence(heads[name], parent_heads[name])
    for name in NUMBERS:
        if name in heads:
            total = total + functional.mse_loss(heads[name], parent_heads[name])
    if "score" in heads:
        size = inputs["planes"].shape[-1]
        total = total + functional.mse_loss(heads["score"] / size, parent_heads["score"] / size)
    return total


class Pull:
    """A frozen copy of the network as it began, and the losses that lead back to it."""

    def __init__(self, network: Module, settings: Settings) -> None:
        self.parent = copy.deepcopy(network).eval().requires_grad_(False)
        self._network = network
        self._settings = settings
        self._rehearsal: Rehearsal | None = None

    def losses(self, heads: Tensors, inputs: Tensors, iteration: int, step: int) -> Tensors:
        """The drift on the batch `inputs`, which gave `heads`, and on the positions that `step` rehearses."""
        terms = {"pull": drift(heads, self.parent(inputs["planes"]), inputs)}
        if self._settings.finetune.rehearsal_sizes:
            rehearsed = self._rehearsal_of(iteration).positions(step)
            self._network.eval()  # Other boards must leave the statistics of batch norm alone.
            planes = rehearsed["planes"]
            terms["rehearsal"] = drift(self._network(planes), self.parent(planes), rehearsed)
        return terms

    def _rehearsal_of(self, iteration: int) -> Rehearsal:
        if self._rehearsal is None or self._rehearsal.iteration != iteration:
            self._rehearsal = Rehearsal(self._settings, self.parent, iteration)
        return self._rehearsal
