"""A model with a run's network, before any training."""

import torch

from fupan.engine.inference import Model
from fupan.trainer.config.settings import Settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter


def untrained(settings: Settings) -> Model:
    """Its weights follow from the seed. It is made on the CPU."""
    with torch.random.fork_rng(devices=[]):
        torch.manual_seed(settings.seed)
        network = domain_of(settings).network()
    return Exporter(network, settings).export(network, {})
