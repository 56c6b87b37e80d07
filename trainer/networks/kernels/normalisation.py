"""Batch norm in training (Ioffe and Szegedy, 2015), with the skip connection and the ReLU that follow it.

Compiled code sees features as [points, channels], with the points of a share of the boards in one list.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner
from fupan.engine.system.vectors import LANES, load, maximum, splat, store, where_positive
from fupan.trainer.networks.kernels.boards import by_board, in_shares


class Layer(NamedTuple):
    """output = (input − mean) / deviation × weight + bias. The arrays are [channels]."""

    weight: Array
    bias: Array
    mean: Array
    inverse_deviation: Array
    rectifies: bool


@inner
def _add(sums: Array, channel: int, vector: Array) -> None:
    store(sums, channel, load(sums, channel) + vector)


@inner
def _standardised(layer: Layer, point: Array, channel: int) -> Array:
    centred = load(point, channel) - load(layer.mean, channel)
    return centred * load(layer.inverse_deviation, channel)


@compiled
def _measure(inputs: Array, means: Array, variances: Array) -> None:
    """Of each board, while it is in the cache. `inputs` are [boards, points, channels]."""
    boards, points, channels = inputs.shape
    for board in range(boards):
        for channel in range(0, channels, LANES):
            total = splat(0)
            for point in range(points):
                total = total + load(inputs[board, point], channel)
            mean = total / points
            squares = splat(0)
            for point in range(points):
                centred = load(inputs[board, point], channel) - mean
                squares = squares + centred * centred
            store(means[board], channel, mean)
            store(variances[board], channel, squares / points)


@compiled
def _forward(layer: Layer, inputs: Array, skip: Array, outputs: Array) -> None:
    """`skip` may be empty."""
    for point in range(len(inputs)):
        for channel in range(0, inputs.shape[1], LANES):
            output = _standardised(layer, inputs[point], channel) * load(layer.weight, channel)
            output = output + load(layer.bias, channel)
            if len(skip):
                output = output + load(skip[point], channel)
            store(outputs[point], channel, maximum(output, 0) if layer.rectifies else output)


@compiled
def _back_to_the_sum(
    layer: Layer, of_parameters: Array, inputs: Array, outputs: Array, of_outputs: Array, of_sum: Array
) -> None:
    """Write the gradient of what the ReLU takes, and add the weight's and the bias's: [2, channels]."""
    for point in range(len(inputs)):
        for channel in range(0, inputs.shape[1], LANES):
            gradient = load(of_outputs[point], channel)
            if layer.rectifies:
                gradient = where_positive(load(outputs[point], channel), gradient)
            store(of_sum[point], channel, gradient)
            _add(of_parameters[0], channel, gradient * _standardised(layer, inputs[point], channel))
            _add(of_parameters[1], channel, gradient)


@compiled
def _back_to_the_inputs(layer: Layer, undone: Array, inputs: Array, of_sum: Array, of_inputs: Array) -> None:
    """`undone` is [2, channels]: what would only stretch the batch or shift it, and so changes no output."""
    for point in range(len(inputs)):
        for channel in range(0, inputs.shape[1], LANES):
            stretch = _standardised(layer, inputs[point], channel) * load(undone[0], channel)
            gradient = load(of_sum[point], channel) - stretch - load(undone[1], channel)
            gain = load(layer.weight, channel) * load(layer.inverse_deviation, channel)
            store(of_inputs[point], channel, gradient * gain)


def _points(share: slice, *features: Array) -> list[Array]:
    return [each[share].reshape(-1, each.shape[2]) for each in features]


def _empty_like(features: Tensor) -> Tensor:
    return torch.empty_like(features, memory_format=torch.channels_last)


def _batch_statistics(features: Tensor, norm: Any) -> tuple[Array, Array]:
    """The mean and the variance. The running ones, which the network plays with, move toward them."""
    inputs = by_board(features)
    boards, points, channels = inputs.shape
    means, variances = np.empty((2, boards, channels), np.float32)
    in_shares(lambda share: _measure(inputs[share], means[share], variances[share]), features)
    mean = means.mean(0)
    variance = (variances + (means - mean) ** 2).mean(0)
    unbiased_variance = variance * (boards * points / (boards * points - 1))
    for running, found in ((norm.running_mean.numpy(), mean), (norm.running_var.numpy(), unbiased_variance)):
        running += norm.momentum * (found - running)
    return mean, variance


class _Normalisation(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any,
        features: Tensor,
        weight: Tensor,
        bias: Tensor,
        skip: Tensor | None,
        norm: Any,
        relu: bool,
    ) -> Tensor:
        if norm.training:
            mean, variance = _batch_statistics(features, norm)
        else:
            mean, variance = norm.running_mean.numpy(), norm.running_var.numpy()
        layer = Layer(weight.numpy(), bias.numpy(), mean, 1 / np.sqrt(variance + norm.eps), relu)
        result = _empty_like(features)
        inputs, outputs = by_board(features), by_board(result)
        skipped = inputs[:0] if skip is None else by_board(skip)
        in_shares(lambda share: _forward(layer, *_points(share, inputs, skipped, outputs)), features)
        context.save_for_backward(features, result)
        context.layer = layer
        context.follows_the_batch = norm.training
        return result

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        inputs, outputs = map(by_board, context.saved_tensors)
        boards, points, channels = inputs.shape
        has_skip = context.needs_input_grad[3]
        of_features = _empty_like(gradient)
        of_skip = _empty_like(gradient) if has_skip else of_features
        of_outputs, of_sum, of_inputs = map(by_board, (gradient, of_skip, of_features))

        def back_to_the_sum(share: slice) -> Array:
            sums = np.zeros((2, channels), np.float32)
            _back_to_the_sum(context.layer, sums, *_points(share, inputs, outputs, of_outputs, of_sum))
            return sums

        of_parameters = np.sum(in_shares(back_to_the_sum, gradient), 0)
        undone = of_parameters / (boards * points) if context.follows_the_batch else 0 * of_parameters

        def back_to_the_inputs(share: slice) -> None:
            _back_to_the_inputs(context.layer, undone, *_points(share, inputs, of_sum, of_inputs))

        in_shares(back_to_the_inputs, gradient)
        of_weight, of_bias = torch.from_numpy(of_parameters)
        return of_features, of_weight, of_bias, of_skip if has_skip else None, None, None


def normalise(inputs: Tensor, norm: nn.BatchNorm2d, skip: Tensor | None, relu: bool) -> Tensor:
    """`norm(inputs) + skip`, and with `relu` its positive part."""
    return _Normalisation.apply(inputs, norm.weight, norm.bias, skip, norm, relu)  # type: ignore[no-any-return, no-untyped-call]
