"""A KataGo network in torch, fitted with the regret heads."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor, nn
from torch.nn import functional

from fupan.engine.encoders import ON
from fupan.engine.inference.backends import INPUT
from fupan.engine.katago import Network, NetworkFile, Operations
from fupan.engine.katago.graph import GraphWriter, NetworkGraph, Symbol, graph_of
from fupan.engine.katago.network import Outputs
from fupan.engine.katago.operations import Function
from fupan.engine.system.arrays import Array

REGRET_HIDDEN_UNITS = 64


class TorchOperations:
    """The `Operations` of torch's tensors on one device."""

    def __init__(self, device: torch.device) -> None:
        self._device = device

    def constant(self, array: Array) -> Tensor:
        return torch.tensor(array, device=self._device)

    def apply(self, function: Function, tensor: Tensor) -> Tensor:
        module = functional if function in ("mish", "softplus") else torch
        result: Tensor = getattr(module, function)(tensor)
        return result

    def convolve(self, features: Tensor, kernel: Tensor, dilation: tuple[int, int] = (1, 1)) -> Tensor:
        padding = [width // 2 * step for width, step in zip(kernel.shape[2:], dilation, strict=True)]
        return functional.conv2d(features, kernel, padding=padding, dilation=dilation)

    def board_mean(self, features: Tensor) -> Tensor:
        return features.mean((2, 3), keepdim=True)

    def board_max(self, features: Tensor) -> Tensor:
        return functional.adaptive_max_pool2d(features, 1)

    def channel_mean(self, features: Tensor) -> Tensor:
        return features.mean(1, keepdim=True)

    def softmax(self, tensor: Tensor) -> Tensor:
        return tensor.softmax(-1)

    def concatenate(self, tensors: Sequence[Tensor], axis: int) -> Tensor:
        return torch.cat(list(tensors), axis)

    def transpose(self, tensor: Tensor, axes: Sequence[int]) -> Tensor:
        return tensor.permute(*axes)

    def reshape(self, tensor: Tensor, shape: Sequence[int]) -> Tensor:
        return tensor.reshape([length or tensor.shape[axis] for axis, length in enumerate(shape)])

    def on_board(self, tensor: Tensor, like: Tensor) -> Tensor:
        return tensor.reshape(len(like), -1, *like.shape[2:])

    def crop(self, features: Tensor, like: Tensor) -> Tensor:
        return features[:, :, : like.shape[2], : like.shape[3]]


def _regret_heads(ops: Operations, trunk: Any, weights: Sequence[Any]) -> dict[str, Any]:
    """As `RegretHead`, on the trunk's pooled features."""
    hidden_kernel, hidden_bias, kernel, bias = weights
    summary = ops.concatenate([ops.board_mean(trunk), ops.board_max(trunk)], 1)
    hidden = ops.apply("relu", ops.convolve(summary, hidden_kernel) + hidden_bias)
    both = ops.convolve(hidden, kernel) + bias
    return {
        "rank": ops.reshape(both[:, :1], [-1]),
        "regret": 4 * ops.apply("sigmoid", ops.reshape(both[:, 1:], [-1]) - 1.5),
    }


def _new_regret_weights(channels: int) -> nn.ParameterList:
    layers = [nn.Conv2d(2 * channels, REGRET_HIDDEN_UNITS, 1), nn.Conv2d(REGRET_HIDDEN_UNITS, 2, 1)]
    weights = nn.ParameterList()
    for layer in layers:
        assert layer.bias is not None
        weights.extend([layer.weight, nn.Parameter(layer.bias.detach()[:, None, None])])
    return weights


class Arrays(nn.Module):
    """A file's arrays, in its order. Only the kernels can learn: norms, biases and rotations are frozen."""

    def __init__(self, arrays: Sequence[Array]) -> None:
        super().__init__()
        self._count = len(arrays)
        for number, array in enumerate(arrays):
            if array.ndim == 4:
                self.register_parameter(str(number), nn.Parameter(torch.tensor(array)))
            else:
                self.register_buffer(str(number), torch.tensor(array))

    def __iter__(self) -> Iterator[Tensor]:
        return (getattr(self, str(number)) for number in range(self._count))


class KataGoNetwork(nn.Module):
    """The regret heads read the trunk's features, and do not train them."""

    def __init__(self, file: NetworkFile, heads: list[str]) -> None:
        super().__init__()
        self.layout = file.layout
        self.arrays = Arrays(file.arrays)
        channels = Network.of(self.layout, self.arrays).channels
        self.regret_head = _new_regret_weights(channels) if "rank" in heads else None

    def forward(self, planes: Tensor) -> dict[str, Tensor]:
        """From bytes to the heads of docs/formats.md, and for training the outputs that they are made of."""
        ops = TorchOperations(planes.device)
        network = Network.of(self.layout, self.arrays)
        outputs = network(ops, (planes.float() / ON).contiguous(memory_format=torch.channels_last))
        heads = network.heads(ops, outputs) | {
            "policies": outputs.policies,
            "outcome_logits": outputs.verdict.outcomes,
            "raw_scores": outputs.verdict.scores,
            "ownership_logits": outputs.verdict.ownership,
        }
        if self.regret_head is not None:
            heads |= _regret_heads(ops, outputs.trunk.detach(), list(self.regret_head))
        return heads

    def file(self) -> NetworkFile:
        """As KataGo would load it, without the regret heads."""
        return NetworkFile(self.layout, [_as_array(array) for array in self.arrays])

    def graph(self) -> NetworkGraph:
        """With the regret heads. Its weights have their torch names, behind `network.`."""
        return graph_of(self.file(), INPUT, self._write_regret_heads)

    def _write_regret_heads(self, writer: GraphWriter, outputs: Outputs) -> dict[str, Symbol]:
        if self.regret_head is None:
            return {}
        weights = [
            writer.constant(_as_array(array), f"network.regret_head.{number}")
            for number, array in enumerate(self.regret_head)
        ]
        return _regret_heads(writer, outputs.trunk, weights)


def _as_array(tensor: Tensor) -> Array:
    return tensor.detach().cpu().numpy().copy()
