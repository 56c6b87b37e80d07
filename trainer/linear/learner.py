"""One side's apprentice policy, and the policy that explores for it. They share their features."""

from dataclasses import dataclass, fields

import numpy as np

from fupan.engine.encoders.features import Feature, FeatureTable, turns_of
from fupan.engine.inference.linear import LinearPolicy
from fupan.engine.system.arrays import Array
from fupan.trainer.config.sections import OptimizerSettings
from fupan.trainer.config.settings import Settings
from fupan.trainer.linear.experience import Batch, Experience, ExperienceBuffer
from fupan.trainer.linear.growth import best_new_feature

DECAY = 0.9
EPSILON = 1e-8


@dataclass
class Weights:
    """With the state of centred RMSProp (Graves, 2013). All are [features]."""

    values: Array
    mean: Array
    mean_square: Array
    velocity: Array

    @classmethod
    def zeros(cls, count: int) -> "Weights":
        return cls(*np.zeros((len(fields(cls)), count)))

    def as_array(self) -> Array:
        return np.stack([self.values, self.mean, self.mean_square, self.velocity])

    def with_one_more(self) -> "Weights":
        return Weights(*np.pad(self.as_array(), ((0, 0), (0, 1))))

    def descend(self, gradient: Array, settings: OptimizerSettings) -> None:
        self.mean = DECAY * self.mean + (1 - DECAY) * gradient
        self.mean_square = DECAY * self.mean_square + (1 - DECAY) * gradient**2
        deviation = np.sqrt(np.maximum(self.mean_square - self.mean**2, 0) + EPSILON)
        self.velocity = settings.momentum * self.velocity - settings.learning_rate * gradient / deviation
        self.values = self.values + self.velocity


class SideLearner:
    """All that is learned for Black, or for White."""

    def __init__(self, settings: Settings, features: list[Feature]) -> None:
        self._settings = settings
        self.features = features
        self._table = FeatureTable.of(features)
        self.apprentice = Weights.zeros(len(features))
        self.explorer = Weights.zeros(len(features))
        self.buffer = ExperienceBuffer(settings.replay)

    @property
    def policy(self) -> LinearPolicy:
        return LinearPolicy(self._table, self.apprentice.values.astype(np.float32))

    def probabilities(self, experience: Experience) -> tuple[Array, Array]:
        """The apprentice's and the explorer's, for a state's moves."""
        batch = Batch.of([experience])
        features = batch.features(self._table)
        return batch.softmax(features @ self.apprentice.values), batch.softmax(
            features @ self.explorer.values
        )

    def imitate(self, rng: np.random.Generator) -> float:
        """One step down the cross-entropy with the search (Eq. 7), which it returns."""
        drawn, weights = self.buffer.draw(self._settings.optimizer.batch_size, rng)
        batch = Batch.of(drawn)
        features = batch.features(self._table)
        policy = batch.softmax(features @ self.policy.weights)
        errors = policy - batch.expert
        self.apprentice.descend(
            (weights[batch.states] * errors).astype(np.float32) @ features, self._settings.optimizer
        )
        for experience, gap in zip(drawn, batch.sum(np.abs(errors)).tolist(), strict=True):
            experience.priority = gap  # Eq. 13
        return float(-weights @ batch.sum(batch.expert * np.log(np.maximum(policy, 1e-30))))

    def reinforce(self, experiences: list[Experience], chosen: Array, returns: Array) -> None:
        """One step of REINFORCE for the explorer, on this side's states of a game.

        `chosen` [states] are the places of the moves that were made, each among its state's.
        """
        batch = Batch.of(experiences)
        features = batch.features(self._table)
        errors = batch.softmax(features @ self.explorer.values)
        errors[batch.starts + chosen] -= 1
        self.explorer.descend(
            (returns[batch.states] * errors) @ features / len(returns), self._settings.optimizer
        )

    def grow(self, rng: np.random.Generator) -> None:
        """Add a feature, with no weight yet."""
        drawn, _ = self.buffer.draw(self._settings.optimizer.batch_size, rng)
        batch = Batch.of(drawn)
        errors = batch.softmax(batch.features(self._table) @ self.apprentice.values) - batch.expert
        feature = best_new_feature(
            self.features, batch, errors, turns_of(self._settings.game.rules.game), rng
        )
        if feature:
            self.features = [*self.features, feature]
            self._table = FeatureTable.of(self.features)
            self.apprentice = self.apprentice.with_one_more()
            self.explorer = self.explorer.with_one_more()
