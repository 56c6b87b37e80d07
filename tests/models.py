"""Small models of every kind, with random weights, and inputs for them."""

from functools import cache

import numpy as np
import torch
from runs import tiny

from fupan.engine import Rules
from fupan.engine.encoders import sample_states
from fupan.engine.inference.backends import BACKENDS, REFERENCE
from fupan.engine.inference.backends.pytorch.forwards import why_unusable
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter

DEVICES = [device for device in ("cpu", "cuda", "mps") if not why_unusable(device)]
"""Those that torch has on this machine."""


def random_models(settings, count=1):
    """Of one structure. Every weight is drawn, since some heads begin at zero and batch norm at one."""
    torch.manual_seed(0)
    network = domain_of(settings).network().eval()
    exporter = Exporter(network, settings)
    models = []
    for _ in range(count):
        for tensor in network.state_dict().values():
            if tensor.is_floating_point():
                tensor += 0.05 * torch.rand_like(tensor) - 0.02
        models.append(exporter.export(network, {}))
    return models


@cache
def hex_models():
    return random_models(tiny(), count=3)


def planes_for(model, count, size=4):
    return model.encoder.encode(sample_states(Rules.of(model.info.game, size), count))


def reference_outputs(graph, inputs):
    return BACKENDS[REFERENCE](graph, inputs.shape[1:], 1)(inputs)


def assert_close(found, expected, tolerance):
    """Each head, in units of its largest output."""
    assert found.keys() == expected.keys()
    for head, output in expected.items():
        assert (found[head].shape, found[head].dtype) == (output.shape, output.dtype)
        assert np.abs(found[head] - output).max() <= tolerance * max(1, np.abs(output).max()), head
