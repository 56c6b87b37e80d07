"""Muon (Jordan et al., 2024): momentum whose matrix is made orthogonal before each step.

torch's own takes no convolutions, and works in bf16, which many CPUs only emulate.
"""

from collections.abc import Iterable, Sequence

import torch
from torch import Tensor

NEWTON_SCHULZ_STEPS = 5
LINEAR = 3.4445
CUBIC = -4.775
QUINTIC = 2.0315
"""The coefficients of the polynomial that each step applies to the singular values."""
ADAMW_RMS = 0.2
"""The usual size of an element of AdamW's update."""


def orthogonalised(matrices: Tensor) -> Tensor:
    """[count, rows, columns], with each one's singular values brought near 1 by Newton–Schulz steps."""
    if matrices.shape[1] > matrices.shape[2]:
        return orthogonalised(matrices.mT).mT
    matrices = matrices / (matrices.square().sum((1, 2), keepdim=True).sqrt() + 1e-7)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = torch.bmm(matrices, matrices.mT)
        higher_terms = torch.baddbmm(gram, gram, gram, beta=CUBIC, alpha=QUINTIC)
        matrices = torch.baddbmm(matrices, higher_terms, matrices, beta=LINEAR)
    return matrices


class Muon(torch.optim.Optimizer):
    """Steps are scaled to the size of AdamW's, so that the two share a learning rate."""

    def __init__(
        self, parameters: Iterable[Tensor], rate: float, momentum: float, weight_decay: float
    ) -> None:
        super().__init__(parameters, {"lr": rate, "momentum": momentum, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            learning = [weights for weights in group["params"] if weights.grad is not None]
            if not learning:
                continue
            momenta = dict(zip(learning, self._nesterov(learning, group["momentum"]), strict=True))
            torch._foreach_mul_(learning, 1 - group["lr"] * group["weight_decay"])
            # Weights of one shape share their matrix products, which are too small to be fast one by one.
            for shape in {weights.shape for weights in learning}:
                alike = [weights for weights in learning if weights.shape == shape]
                directions = orthogonalised(torch.stack([momenta[weights] for weights in alike]).flatten(2))
                length = group["lr"] * ADAMW_RMS * max(directions.shape[1:]) ** 0.5
                torch._foreach_sub_(alike, directions.reshape(-1, *shape).unbind(), alpha=length)

    def _nesterov(self, learning: list[Tensor], momentum: float) -> Sequence[Tensor]:
        """Take the gradients into the velocities, and look one step ahead."""
        for weights in learning:
            if not self.state[weights]:
                self.state[weights]["velocity"] = torch.zeros_like(weights)
        velocities = [self.state[weights]["velocity"] for weights in learning]
        gradients = [weights.grad for weights in learning if weights.grad is not None]
        torch._foreach_lerp_(velocities, gradients, 1 - momentum)
        return torch._foreach_lerp(gradients, velocities, momentum)
