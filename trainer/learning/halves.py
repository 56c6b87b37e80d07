"""A batch in two halves, each of which one thread takes through the whole network and back.

Threads that share every layer must wait for each other hundreds of times in a step. These meet twice.
"""

from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import TypeVar

import torch
from torch import Tensor
from torch.nn import Module, Parameter

from fupan.trainer.config.settings import Settings
from fupan.trainer.learning.losses import Tensors

Result = TypeVar("Result")


def suit(settings: Settings, device: torch.device) -> bool:
    """Whether there are just two threads, and no state's outputs depend on the rest of its batch."""
    network = settings.network.kind
    has_no_batch_statistics = network == "katago" or (network != "muzero" and settings.optimizer.freeze_norms)
    has_two_threads = device.type == "cpu" and torch.get_num_threads() == 2
    return has_no_batch_statistics and has_two_threads and settings.optimizer.batch_size > 1


@contextmanager
def second_thread() -> Iterator[ThreadPoolExecutor]:
    """While it lasts, torch's operators keep to the thread that calls them."""
    threads = torch.get_num_threads()
    torch.set_num_threads(1)
    try:
        with ThreadPoolExecutor(1, "fupan-half", torch.set_num_threads, (1,)) as executor:
            yield executor
    finally:
        torch.set_num_threads(threads)


class HalvedPass:
    """The network's `heads` for a batch. They are leaves, so the loss sees the batch whole."""

    def __init__(self, network: Module, planes: Tensor, executor: ThreadPoolExecutor) -> None:
        self._executor = executor
        self._parameters = [each for each in network.parameters() if each.requires_grad]
        halves = planes.tensor_split(2)
        in_bf16 = torch.is_autocast_enabled("cpu")

        def forward(half: int) -> Tensors:
            # Each thread has its own mode, but the cache of cast weights would tie their graphs together.
            with torch.autocast("cpu", torch.bfloat16, enabled=in_bf16, cache_enabled=False):
                return dict(network(halves[half]))

        first, second = self._outputs = self._for_both(forward)
        self.heads: Tensors = {
            name: torch.cat([head, second[name]]).detach().requires_grad_(head.requires_grad)
            for name, head in first.items()
        }

    def _for_both(self, work: Callable[[int], Result]) -> tuple[Result, Result]:
        second = self._executor.submit(work, 1)
        return work(0), second.result()

    def backward(self) -> None:
        """Carry the gradients that a loss has left on the heads to the parameters."""
        slopes = {name: head.grad for name, head in self.heads.items() if head.grad is not None}

        def gradients(half: int) -> tuple[Tensor | None, ...]:
            outputs = [self._outputs[half][name] for name in slopes]
            shares = [slope.tensor_split(2)[half] for slope in slopes.values()]
            return torch.autograd.grad(outputs, self._parameters, shares, allow_unused=True)

        for parameter, first, second in zip(self._parameters, *self._for_both(gradients), strict=True):
            if first is not None and second is not None:
                _add_gradient(parameter, first + second)


def _add_gradient(parameter: Parameter, gradient: Tensor) -> None:
    """A fused optimiser needs it laid out as the parameter is."""
    if parameter.grad is None:
        parameter.grad = torch.zeros_like(parameter)
    parameter.grad += gradient
