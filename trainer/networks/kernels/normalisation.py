"""Batch norm in training (Ioffe and Szegedy, 2015), with the skip connection and the ReLU that follow it.

Compiled code sees features as [points, channels], with the points of all the boards in one list.
"""

from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor, nn

from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner
from fupan.engine.system.vectors import LANES, load, maximum, splat, square_root, store, where_positive


class Layer(NamedTuple):
    """output = (input − mean) / deviation × weight + bias. The arrays are [channels]."""

    weight: Array
    bias: Array
    mean: Array  # of the batch, as is the next
    inverse_deviation: Array
    rectifies: bool


class RunningStatistics(NamedTuple):
    """Those that the network plays with."""

    mean: Array
    variance: Array
    momentum: float


class Gradients(NamedTuple):
    """Of the loss."""

    outputs: Array
    skip: Array  # which is also that of the outputs before the ReLU
    inputs: Array
    weight: Array
    bias: Array


@inner
def _add(sums: Array, channel: int, vector: Array) -> None:
    store(sums, channel, load(sums, channel) + vector)


@inner
def _standardised(layer: Layer, point: Array, channel: int) -> Array:
    centred = load(point, channel) - load(layer.mean, channel)
    return centred * load(layer.inverse_deviation, channel)


@inner
def _measure(layer: Layer, inputs: Array, running: RunningStatistics, epsilon: float) -> None:
    """Write the batch's statistics into the layer, and move the running ones toward them."""
    points, channels = inputs.shape
    for channel in range(0, channels, LANES):
        total = splat(0)
        for point in inputs:
            total = total + load(point, channel)
        mean = total / points
        squares = splat(0)
        for point in inputs:
            centred = load(point, channel) - mean
            squares = squares + centred * centred
        store(layer.mean, channel, mean)
        store(layer.inverse_deviation, channel, 1 / square_root(squares / points + epsilon))
        unbiased_variance = squares / (points - 1)
        _add(running.mean, channel, running.momentum * (mean - load(running.mean, channel)))
        _add(
            running.variance,
            channel,
            running.momentum * (unbiased_variance - load(running.variance, channel)),
        )


@compiled
def _forward(
    layer: Layer, running: RunningStatistics, epsilon: float, inputs: Array, skip: Array, outputs: Array
) -> None:
    """`skip` may be empty."""
    _measure(layer, inputs, running, epsilon)
    for point in range(len(inputs)):
        for channel in range(0, inputs.shape[1], LANES):
            output = _standardised(layer, inputs[point], channel) * load(layer.weight, channel)
            output = output + load(layer.bias, channel)
            if len(skip):
                output = output + load(skip[point], channel)
            store(outputs[point], channel, maximum(output, 0) if layer.rectifies else output)


@compiled
def _backward(layer: Layer, inputs: Array, outputs: Array, gradients: Gradients) -> None:
    """Work out the other `gradients` from the outputs'. The weight's and the bias's begin as zeros."""
    points, channels = inputs.shape
    for point in range(points):
        for channel in range(0, channels, LANES):
            gradient = load(gradients.outputs[point], channel)
            if layer.rectifies:
                gradient = where_positive(load(outputs[point], channel), gradient)
            store(gradients.skip[point], channel, gradient)
            _add(gradients.bias, channel, gradient)
            _add(gradients.weight, channel, gradient * _standardised(layer, inputs[point], channel))
    share = 1 / points
    for point in range(points):
        for channel in range(0, channels, LANES):
            # What would only move the batch's mean or its deviation changes no output.
            stretch = _standardised(layer, inputs[point], channel) * load(gradients.weight, channel)
            gradient = load(gradients.skip[point], channel) - share * (
                load(gradients.bias, channel) + stretch
            )
            gain = load(layer.weight, channel) * load(layer.inverse_deviation, channel)
            store(gradients.inputs[point], channel, gradient * gain)


def _by_point(features: Tensor) -> Array:
    """A view, if the features have their channels last."""
    array = features.contiguous(memory_format=torch.channels_last).numpy()
    return array.transpose(0, 2, 3, 1).reshape(-1, array.shape[1])


def _empty_like(features: Tensor) -> Tensor:
    return torch.empty_like(features, memory_format=torch.channels_last)


class _Normalisation(torch.autograd.Function):
    @staticmethod
    def forward(
        context: Any, inputs: Tensor, weight: Tensor, bias: Tensor, skip: Tensor | None, norm: Any, relu: bool
    ) -> Tensor:
        mean, inverse_deviation = np.empty((2, len(weight)), np.float32)
        layer = Layer(weight.numpy(), bias.numpy(), mean, inverse_deviation, relu)
        running = RunningStatistics(norm.running_mean.numpy(), norm.running_var.numpy(), float(norm.momentum))
        points = _by_point(inputs)
        outputs = _empty_like(inputs)
        skipped = points[:0] if skip is None else _by_point(skip)
        _forward(layer, running, norm.eps, points, skipped, _by_point(outputs))
        context.save_for_backward(inputs, outputs)
        context.layer = layer
        return outputs

    @staticmethod
    def backward(context: Any, gradient: Tensor) -> tuple[Tensor | None, ...]:
        inputs, outputs = map(_by_point, context.saved_tensors)
        has_skip = context.needs_input_grad[3]
        of_inputs = _empty_like(gradient)
        of_skip = _empty_like(gradient) if has_skip else of_inputs
        of_weight, of_bias = np.zeros((2, inputs.shape[1]), np.float32)
        gradients = Gradients(
            _by_point(gradient), _by_point(of_skip), _by_point(of_inputs), of_weight, of_bias
        )
        _backward(context.layer, inputs, outputs, gradients)
        of_parameters = map(torch.from_numpy, (of_weight, of_bias))
        return of_inputs, *of_parameters, of_skip if has_skip else None, None, None


def normalise(inputs: Tensor, norm: nn.BatchNorm2d, skip: Tensor | None, relu: bool) -> Tensor:
    """`norm(inputs) + skip` for a layer that is training, and with `relu` its positive part."""
    return _Normalisation.apply(inputs, norm.weight, norm.bias, skip, norm, relu)  # type: ignore[no-any-return, no-untyped-call]
