"""What each head is trained to do. Each loss but the ranking loss is [states], to be weighed by state."""

import torch
from torch import Tensor
from torch.nn import functional

from fupan.engine.system.arrays import LEAST_PROBABILITY
from fupan.trainer.config.sections import LossSettings
from fupan.trainer.networks.scalars import squashed, two_hot

Tensors = dict[str, Tensor]
"""A network's outputs, their targets or their losses, by name."""

MASKED_LOGIT = -1e4
SOFTNESS = 4
"""The temperature of the soft policy loss."""


def in_fp32(heads: Tensors) -> Tensors:
    return {name: head.float() for name, head in heads.items()}


def weighted_mean(losses: Tensor, weights: Tensor) -> Tensor:
    """Weighted importance sampling (Soemers et al., Eq. 3)."""
    return (weights * losses).sum() / weights.sum()


def considered(logits: Tensor, sensible: Tensor | None) -> Tensor:
    """The logits with no probability left on the moves that the search never tries."""
    return logits if sensible is None else logits.masked_fill(~sensible, MASKED_LOGIT)


def policy_loss(logits: Tensor, target: Tensor, sensible: Tensor | None = None) -> Tensor:
    """Cross-entropy to the search's policy, over the moves that it considered. All are [states, moves]."""
    return -(target * considered(logits, sensible).log_softmax(1)).sum(1)


def soft_policy_loss(logits: Tensor, target: Tensor, sensible: Tensor | None = None) -> Tensor:
    """The same with both flattened, so that the order of the unlikely moves counts (Hinton et al., 2015)."""
    target_logits = considered((target + LEAST_PROBABILITY).log(), sensible)
    return policy_loss(logits / SOFTNESS, (target_logits / SOFTNESS).softmax(1), sensible)


def binned_loss(logits: Tensor, target: Tensor) -> Tensor:
    """Cross-entropy of [states, bins] to the two-hot form of a value or a reward."""
    return policy_loss(logits, two_hot(target, logits.shape[1]))


def ranking_loss(scores: Tensor, regrets: Tensor, group: int = 0) -> Tensor:
    """RGSC, Eq. 7, averaged over candidate sets of `group` states; 0 makes them one. Both are [states]."""
    size = min(group, len(scores)) if group else len(scores)
    scores = scores.unfold(0, size, size)  # [sets, size]
    regrets = regrets.unfold(0, size, size)
    return -torch.logsumexp(scores.log_softmax(1) + regrets, 1).mean()


def ownership_loss(logits: Tensor, owners: Tensor) -> Tensor:
    """Cross-entropy of tanh(logits) to the final owners in [-1, 1]. Both are [states, points]."""
    # tanh(x) = 2 sigmoid(2x) - 1
    return functional.binary_cross_entropy_with_logits(2 * logits, (owners + 1) / 2, reduction="none").mean(1)


def consistency_loss(predicted: Tensor, projected: Tensor) -> Tensor:
    """EfficientZero's: one less the cosine between [states, points, channels], imagined and seen."""
    return 1 - functional.cosine_similarity(predicted, projected, 2).mean(1)


def exploration_loss(logits: Tensor, moves: Tensor, chances: Tensor, returns: Tensor) -> Tensor:
    """REINFORCE against the batch's mean return, corrected for the moves' having come from a mixture."""
    log_probabilities = logits.log_softmax(1).gather(1, moves[:, None])[:, 0]
    ratios = (log_probabilities.detach().exp() / chances.clamp(min=1e-6)).clamp(max=2)
    return -ratios * (returns - returns.mean()) * log_probabilities


def _as_compared(values: Tensor, heads: Tensors) -> Tensor:
    """A task's values have any scale, so they are compared after MuZero's square-root transform."""
    return squashed(values) if "value_logits" in heads else values


def priorities(heads: Tensors, targets: Tensors, measure: str) -> Tensor:
    """How wrong the network was: in its policy (Soemers et al., Eq. 13), or in its value (MuZero)."""
    if measure == "value":
        return (heads["value"] - targets["value"]).abs()
    policy = considered(heads["policy"], targets.get("sensible")).softmax(1)
    return (policy - targets["policy"]).abs().sum(1)


def policy_and_value_losses(heads: Tensors, targets: Tensors) -> Tensors:
    policy = policy_loss(heads["policy"], targets["policy"], targets.get("sensible"))
    if "value_logits" in heads:
        return {
            "policy": policy,
            "value": binned_loss(heads["value_logits"], targets["value"]) * targets["known"],
        }
    return {"policy": policy, "value": (heads["value"] - targets["value"]) ** 2}


def _step_losses(heads: Tensors, targets: Tensors, settings: LossSettings) -> Tensors:
    """The losses that a drawn state has, and so does each state that MuZero unrolls from it."""
    terms = policy_and_value_losses(heads, targets)
    if settings.soft_policy:
        terms["soft_policy"] = soft_policy_loss(heads["policy"], targets["policy"], targets.get("sensible"))
    if "reward_logits" in heads:
        terms["reward"] = binned_loss(heads["reward_logits"], targets["reward"]) * targets["known"]
    if settings.ownership:
        ownership = ownership_loss(heads["ownership_logits"], targets["ownership"])
        terms["ownership"] = ownership * targets["present"]
    if settings.score:
        size = targets["planes"].shape[-1]
        terms["score"] = functional.smooth_l1_loss(
            heads["score"] / size, targets["score"] / size, reduction="none"
        )
    if settings.reply:
        terms["reply"] = functional.cross_entropy(
            heads["reply"], targets["reply"], ignore_index=-1, reduction="none"
        )
    if "predicted" in heads:
        terms["consistency"] = consistency_loss(heads["predicted"], heads["projected"]) * targets["present"]
    return terms


def _root_losses(heads: Tensors, targets: Tensors) -> Tensors:
    """The losses that only the drawn state has."""
    terms = {}
    if "path" in targets:
        terms["path"] = (_as_compared(heads["value"], heads) - _as_compared(targets["path"], heads)) ** 2
    if "explore" in heads:
        logits = considered(heads["explore"], targets.get("sensible"))
        terms["exploration"] = exploration_loss(
            logits, targets["move"], targets["chance"], targets["curiosity"]
        )
    if "regret" in heads:
        terms["regret"] = (heads["regret"] - targets["regret"]) ** 2
    return terms


def losses(heads: list[Tensors], targets: list[Tensors], settings: LossSettings) -> Tensors:
    """Each loss, under the name of its weight. MuZero's K unrolled steps count for 1/K each."""
    terms = _step_losses(heads[0], targets[0], settings) | _root_losses(heads[0], targets[0])
    unrolled = len(heads) - 1
    for step_heads, step_targets in zip(heads[1:], targets[1:], strict=True):
        for name, term in _step_losses(step_heads, step_targets, settings).items():
            terms[name] = terms.get(name, 0) + term / unrolled
    means = {name: weighted_mean(term, targets[0]["weight"]) for name, term in terms.items()}
    if "rank" in heads[0]:
        means["ranking"] = ranking_loss(heads[0]["rank"], targets[0]["regret"], settings.ranking_group)
    return means
