"""How the network does on games that it has not trained on, beside those that it has."""

import numpy as np
import torch

from fupan.engine.inference import Model
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.learner import Learner
from fupan.trainer.learning.losses import considered, policy_and_value_losses
from fupan.trainer.replay import Replay
from fupan.trainer.replay.store import Targets
from fupan.trainer.runs.run import Metrics
from fupan.trainer.runs.unfinished import Iteration

MOST_SAMPLES = 256
MOST_BATCHES = 4
"""Fewer samples are taken for a network that is so large that its batches are small."""


def fresh_against_trained(learner: Learner, replay: Replay, model: Model, iteration: Iteration) -> Metrics:
    """For an iteration whose games are not yet in the window `replay`."""
    games = iteration.episodes
    if not games:
        return {}
    settings = learner.settings
    domain = domain_of(settings)
    fresh = domain.replay()
    fresh.add(iteration.number, games)
    rng = np.random.default_rng([settings.seed, 15, iteration.number])
    reanalyser = domain.reanalyser(model, settings.search.simulations, rng)
    count = min(MOST_SAMPLES, MOST_BATCHES * settings.optimizer.batch_size)
    metrics = {}
    for name, window in (("trained", replay), ("fresh", fresh)):
        if samples := window.plain_samples(games[0].opening.size, count, reanalyser, rng):
            found = _probe(learner, samples)
            metrics[f"policy_loss_{name}"] = found["policy"]
            metrics[f"value_loss_{name}"] = found["value"]
            metrics["policy_entropy"] = found["entropy"]  # That on fresh games comes last, and stays.
    return {key: value for key, value in metrics.items() if np.isfinite(value)}


def _probe(learner: Learner, samples: Targets) -> dict[str, float]:
    """The mean losses of the weights that play, and their policy's entropy in nats. Nothing is changed."""
    targets = {name: torch.from_numpy(array).to(learner.device) for name, array in samples.items()}
    network = learner.player
    was_training = network.training
    with torch.no_grad():
        heads = network.eval()(targets["planes"])
    network.train(was_training)
    terms = policy_and_value_losses(heads, targets)
    policy = considered(heads["policy"], targets.get("sensible")).softmax(1)
    terms["entropy"] = torch.special.entr(policy).sum(1)
    return {name: float(term.mean()) for name, term in terms.items()}
