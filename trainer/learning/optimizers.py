"""The optimisers that `optimizer.name` stands for."""

from torch import Tensor
from torch.nn import Parameter
from torch.optim import SGD, AdamW, Optimizer

from fupan.trainer.config.sections import OptimizerSettings
from fupan.trainer.learning.muon import Muon

ADAM_BETA2 = 0.99
MOST_OUTPUT_ROWS = 4
"""A matrix with no more rows than this is taken for an output layer."""


def new_optimizers(parameters: list[Parameter], settings: OptimizerSettings) -> list[Optimizer]:
    """Between them they have each parameter once. Muon has the hidden matrices, and leaves AdamW the rest."""
    rate = settings.learning_rate
    if settings.name == "sgd":
        return [SGD(parameters, rate, settings.momentum, weight_decay=settings.weight_decay)]

    def for_muon(parameter: Tensor) -> bool:
        return settings.name == "muon" and parameter.ndim > 1 and len(parameter) > MOST_OUTPUT_ROWS

    matrices = [parameter for parameter in parameters if for_muon(parameter)]
    others = [parameter for parameter in parameters if not for_muon(parameter)]
    adamw = AdamW(
        others, rate, (settings.momentum, ADAM_BETA2), weight_decay=settings.weight_decay, fused=True
    )
    if not matrices:
        return [adamw]
    return [adamw, Muon(matrices, rate, settings.momentum, settings.weight_decay)]
