"""A batch that two threads share gives the gradients that torch finds for it whole."""

import numpy as np
import pytest
import torch
from runs import one_game, tiny

from fupan.trainer.domains import domain_of
from fupan.trainer.learning import halves
from fupan.trainer.learning.learner import Learner


@pytest.fixture(autouse=True)
def own_threads():
    threads = torch.get_num_threads()
    yield
    torch.set_num_threads(threads)


def step_on(threads, settings):
    """The losses and gradients of one step. Its batch has halves of 3 and 2 states."""
    torch.set_num_threads(threads)
    replay = domain_of(settings).replay()
    replay.add(1, [one_game(4)])
    batch = replay.sample(5, None, np.random.default_rng(0))
    batch.steps[0]["regret"] = np.arange(5, dtype=np.float32)
    learner = Learner(settings)
    (losses,) = learner.steps([batch], 1)
    assert torch.get_num_threads() == threads
    return losses, {name: each.grad for name, each in learner.network.named_parameters()}


@pytest.mark.parametrize(
    ("channels", "precision", "tolerance"), [(8, "fp32", 1e-4), (16, "fp32", 1e-4), (8, "bf16", 0.05)]
)
def test_halves_give_the_whole_batchs_gradients(channels, precision, tolerance):
    """The ranking loss, which compares all the states of the batch, is among the losses."""
    frozen = ("optimizer.freeze_norms=true", "loss.ranking_group=0")
    settings = tiny(*frozen, f"network.channels={channels}", f"optimizer.precision={precision}")
    whole_losses, whole = step_on(1, settings)
    losses, halved = step_on(2, settings)
    assert halves.suit(settings, torch.device("cpu"))
    assert "ranking" in losses and losses == pytest.approx(whole_losses, rel=tolerance)
    for name, gradient in whole.items():
        assert (halved[name] - gradient).norm() <= tolerance * gradient.norm() + 1e-6, name


def test_a_batch_that_is_normalised_by_its_own_statistics_stays_whole():
    torch.set_num_threads(2)
    assert not halves.suit(tiny(), torch.device("cpu"))
