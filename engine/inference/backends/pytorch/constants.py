"""The tensors of a graph that do not depend on the position: weights, shapes, and all that follows."""

from collections.abc import Mapping, Sequence

import torch
from torch import Tensor

from fupan.engine.inference.backends.pytorch.nodes import Node
from fupan.engine.system.arrays import Array

Key = tuple[str, int]
"""A tensor's name, and the size of the batch if it may depend on that, or else 0."""


class Constants:
    """They are worked out on the host in single precision, and copied to the device when first needed.

    New weights overwrite those copies in place, so a CUDA graph that reads them stays good.
    """

    def __init__(self, nodes: Sequence[Node], weights: Mapping[str, Array], device: torch.device) -> None:
        """`nodes` make the constants. Any other input of theirs than `weights` is a measured shape."""
        self._makers = {name: node for node in nodes for name in node.outputs}
        self._weights = weights
        self._device = device
        self._same_for_all_batches = {"", *weights}
        for node in nodes:
            if self._same_for_all_batches.issuperset(node.inputs):
                self._same_for_all_batches.update(node.outputs)
        self._shapes: dict[Key, Tensor] = {}
        self._on_host: dict[Key, Tensor] = {}
        self._on_device: dict[tuple[Key, torch.dtype], Tensor] = {}

    def note_shape(self, name: str, batch: int, shape: Tensor) -> None:
        self._shapes[name, batch] = shape

    def on_host(self, name: str, batch: int) -> Tensor:
        key = self._key(name, batch)
        if key in self._shapes:
            return self._shapes[key]
        if key not in self._on_host:
            self._work_out(name, batch)
        return self._on_host[key]

    def on_device(self, name: str, batch: int, precision: torch.dtype) -> Tensor:
        """`precision` is for floating point. Other types stay as they are."""
        key = (self._key(name, batch), precision)
        if key not in self._on_device:
            value = self.on_host(name, batch)
            value = value.to(precision) if value.is_floating_point() else value
            order = torch.channels_last if value.ndim == 4 else torch.contiguous_format
            self._on_device[key] = value.clone(memory_format=order).to(self._device)
        return self._on_device[key]

    def take_weights(self, weights: Mapping[str, Array]) -> None:
        self._weights = weights
        self._on_host.clear()
        for ((name, batch), _), copy in self._on_device.items():
            copy.copy_(self.on_host(name, batch).to(copy.dtype))

    def _key(self, name: str, batch: int) -> Key:
        return name, 0 if name in self._same_for_all_batches else batch

    def _work_out(self, name: str, batch: int) -> None:
        if name in self._weights:
            self._on_host[name, 0] = torch.tensor(self._weights[name])
            return
        node = self._makers[name]
        inputs = [self.on_host(each, batch) if each else None for each in node.inputs]
        for output, value in node.run(inputs).items():
            self._on_host[self._key(output, batch)] = value
