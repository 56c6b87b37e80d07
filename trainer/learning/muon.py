"""Muon (Jordan et al., 2024): momentum whose matrix is made orthogonal before each step.

torch's own takes no convolutions, and works in bf16, which many CPUs only emulate.
"""

from collections.abc import Iterable

import torch
from torch import Tensor

NEWTON_SCHULZ_STEPS = 5
LINEAR = 3.4445
CUBIC = -4.775
QUINTIC = 2.0315
"""The coefficients of the polynomial that each step applies to the singular values."""
ADAMW_RMS = 0.2
"""The usual size of an element of AdamW's update."""


def orthogonalised(matrix: Tensor) -> Tensor:
    """The matrix with its singular values brought near 1, by Newton–Schulz steps."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalised(matrix.T).T
    matrix = matrix / (matrix.norm() + 1e-7)
    for _ in range(NEWTON_SCHULZ_STEPS):
        gram = matrix @ matrix.T
        higher_terms = torch.addmm(gram, gram, gram, beta=CUBIC, alpha=QUINTIC)
        matrix = torch.addmm(matrix, higher_terms, matrix, beta=LINEAR)
    return matrix


class Muon(torch.optim.Optimizer):
    """Steps are scaled to the size of AdamW's, so that the two share a learning rate."""

    def __init__(
        self, parameters: Iterable[Tensor], rate: float, momentum: float, weight_decay: float
    ) -> None:
        super().__init__(parameters, {"lr": rate, "momentum": momentum, "weight_decay": weight_decay})

    @torch.no_grad()
    def step(self) -> None:  # type: ignore[override]
        for group in self.param_groups:
            for weights in group["params"]:
                if weights.grad is None:
                    continue
                velocity = self.state[weights].setdefault("velocity", torch.zeros_like(weights))
                velocity.lerp_(weights.grad, 1 - group["momentum"])
                nesterov = weights.grad.lerp(velocity, group["momentum"])
                direction = orthogonalised(nesterov.flatten(1))
                length = group["lr"] * ADAMW_RMS * max(direction.shape) ** 0.5
                weights.mul_(1 - group["lr"] * group["weight_decay"])
                weights.sub_(direction.reshape(weights.shape), alpha=length)
