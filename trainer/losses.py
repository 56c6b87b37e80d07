"""What each head is trained to do."""

import torch
from torch import Tensor
from torch.nn.functional import binary_cross_entropy_with_logits, cross_entropy, mse_loss, smooth_l1_loss

from fupan.trainer.settings import LossSettings


def policy_loss(logits: Tensor, target: Tensor, sensible: Tensor) -> Tensor:
    """Cross-entropy to the search's policy, over the moves that it considered. All are [states, moves]."""
    return -(target * logits.masked_fill(~sensible, -1e4).log_softmax(1)).sum(1).mean()


def ranking_loss(scores: Tensor, regrets: Tensor, group: int = 0) -> Tensor:
    """RGSC, Eq. 7, averaged over candidate sets of `group` states; 0 makes them one. Both are [states]."""
    size = min(group, len(scores)) or len(scores)
    scores, regrets = scores.unfold(0, size, size), regrets.unfold(0, size, size)
    return -torch.logsumexp(scores.log_softmax(1) + regrets, 1).mean()


def ownership_loss(logits: Tensor, owners: Tensor) -> Tensor:
    """Cross-entropy of tanh(logits) to the final owners in [-1, 1]. Both are [states, points]."""
    return binary_cross_entropy_with_logits(2 * logits, (owners + 1) / 2)


def losses(heads: dict[str, Tensor], targets: dict[str, Tensor], settings: LossSettings) -> dict[str, Tensor]:
    """The unweighted loss of each head that the network has, under the name of its weight."""
    terms = {
        "policy": policy_loss(heads["policy"], targets["policy"], targets["sensible"]),
        "value": mse_loss(heads["value"], targets["value"]),
    }
    if settings.ownership:
        terms["ownership"] = ownership_loss(heads["ownership_logits"], targets["ownership"])
    if settings.score:
        size = targets["planes"].shape[-1]
        terms["score"] = smooth_l1_loss(heads["score"] / size, targets["score"] / size)
    if settings.reply:
        terms["reply"] = cross_entropy(
            heads["reply"], targets["reply"], ignore_index=-1, reduction="none"
        ).mean()
    if "rank" in heads:
        terms["ranking"] = ranking_loss(heads["rank"], targets["regret"], settings.ranking_group)
        terms["regret"] = mse_loss(heads["regret"], targets["regret"])
    return terms
