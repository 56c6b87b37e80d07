"""The layers in Numba, against torch's own in float64."""

import copy

import pytest
import torch
from runs import tiny
from torch import nn

from fupan.engine import Rules
from fupan.engine.encoders import sample_planes
from fupan.trainer.domains import domain_of
from fupan.trainer.networks import kernels


@pytest.fixture(autouse=True, params=[1, 2], ids=["one thread", "two threads"])
def _threads(request, monkeypatch):
    monkeypatch.setattr(kernels.boards, "LEAST_NUMBERS", 1)
    threads = torch.get_num_threads()
    torch.set_num_threads(request.param)
    torch.manual_seed(0)
    yield
    torch.set_num_threads(threads)


def assert_agree(found, expected):
    for ours, theirs in zip(found, expected, strict=True):
        assert (ours - theirs).abs().max() <= 1e-4 * theirs.abs().max()


def with_gradients(outputs, slopes, *inputs):
    return [outputs, *torch.autograd.grad(outputs, inputs, slopes.to(outputs.dtype))]


@pytest.mark.parametrize(
    ("boards", "size", "inputs", "outputs"),
    [(1, 2, 16, 16), (51, 7, 32, 32), (24, 9, 19, 48), (5, 19, 64, 16), (26, 5, 3, 64)],
)
def test_a_convolution_and_its_gradients_are_torchs(boards, size, inputs, outputs):
    features = torch.randn(boards, inputs, size, size, requires_grad=True)
    filters = torch.randn(outputs, inputs, 3, 3, requires_grad=True)
    slopes = torch.randn(boards, outputs, size, size)
    found = with_gradients(kernels.convolve(features, filters), slopes, features, filters)
    expected = torch.conv2d(features.double(), filters.double(), padding=1)
    assert_agree(found, with_gradients(expected, slopes, features, filters))


def test_inputs_of_other_channels_than_the_filters_take_are_refused():
    with pytest.raises(ValueError, match="take 43 channels, and the inputs have 16"):
        kernels.convolve(torch.randn(2, 16, 9, 9), torch.randn(64, 43, 3, 3))


def test_a_batch_that_is_not_finite_leaves_no_trace_in_the_next():
    filters = torch.randn(16, 16, 3, 3, requires_grad=True)
    kernels.convolve(torch.full((24, 16, 4, 4), torch.nan), filters).sum().backward()
    outputs = kernels.convolve(torch.randn(5, 16, 4, 4), filters)
    assert all(each.isfinite().all() for each in with_gradients(outputs, torch.ones_like(outputs), filters))


@pytest.mark.parametrize("training", [True, False])
@pytest.mark.parametrize(("has_skip", "relu"), [(False, False), (False, True), (True, True)])
def test_batch_norm_with_its_gradients_and_its_statistics_is_torchs(has_skip, relu, training):
    ours = nn.BatchNorm2d(32, momentum=0.3).train(training)
    nn.init.normal_(ours.running_mean, 20)
    nn.init.uniform_(ours.running_var, 5, 10)
    nn.init.normal_(ours.weight)
    nn.init.normal_(ours.bias)
    theirs = copy.deepcopy(ours).double()
    features = (20 + 3 * torch.randn(3, 32, 5, 5)).requires_grad_()
    skip = torch.randn_like(features, requires_grad=True)
    slopes = torch.randn_like(features)
    inputs = [features, skip] if has_skip else [features]

    found = kernels.normalise(features, ours, skip if has_skip else None, relu)
    expected = theirs(features.double()) + (skip if has_skip else 0)
    expected = expected.relu() if relu else expected
    assert_agree(
        with_gradients(found, slopes, *inputs, *ours.parameters()),
        with_gradients(expected, slopes, *inputs, *theirs.parameters()),
    )
    assert_agree([ours.running_mean, ours.running_var], [theirs.running_mean, theirs.running_var])


@pytest.mark.parametrize(
    "change", ["network.batch_norm=true", "network.batch_norm=false", "network.kind=muzero"]
)
def test_a_network_has_the_same_gradients_with_the_kernels_as_without(change, monkeypatch):
    network = domain_of(tiny("network.channels=16", change)).network()
    planes = torch.from_numpy(sample_planes(Rules.of("hex", 6), 10))

    def gradients():
        loss = sum(head.square().mean() for head in network(planes).values())
        return torch.cat(
            [each.flatten() for each in torch.autograd.grad(loss, [*network.blocks.parameters()])]
        )

    found = gradients()
    monkeypatch.setattr(kernels, "can_take", lambda features: False)
    expected = gradients()
    assert not torch.equal(found, expected)  # which shows that the kernels ran
    assert_agree([found], [expected])
