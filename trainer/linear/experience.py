"""One side's experience: its states, how they are drawn, and how much each then counts."""

from collections import deque
from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.encoders.atoms import WORD
from fupan.engine.encoders.features import FeatureTable
from fupan.engine.system.arrays import Array
from fupan.trainer.config.sections import ReplaySettings
from fupan.trainer.replay.weighting import draw_probabilities, priority_corrections

CAPACITY = 2500


@dataclass
class Experience:
    """A state, as its moves."""

    atoms: Array  # [words, ATOMS]
    expert: Array  # [moves]: the search's share of visits
    weight: float = 1.0
    """The importance ratio for its game's length and for exploration, up to a common factor."""
    priority: float = 1.0


class Batch(NamedTuple):
    """The moves of several states, one state after another."""

    atoms: Array  # [words, ATOMS]
    bits: Array  # [moves]: each one's place among all the words' bits
    starts: Array  # [states]: each one's first move
    states: Array  # [moves]: the state that each belongs to
    expert: Array  # [moves]

    @classmethod
    def of(cls, experiences: list[Experience]) -> Self:
        counts = [len(each.expert) for each in experiences]
        first_bits = np.cumsum([0, *(WORD * len(each.atoms) for each in experiences)])
        return cls(
            atoms=np.concatenate([each.atoms for each in experiences]),
            bits=np.concatenate(
                [first + np.arange(count) for first, count in zip(first_bits, counts, strict=False)]
            ),
            starts=np.cumsum([0, *counts[:-1]]),
            states=np.repeat(np.arange(len(counts)), counts),
            expert=np.concatenate([each.expert for each in experiences]),
        )

    def features(self, table: FeatureTable) -> Array:
        """[moves, features] of 0 and 1."""
        return np.asarray(table.matches(self.atoms)[self.bits], np.float32)

    def softmax(self, logits: Array) -> Array:
        """Within each state."""
        odds = np.exp(logits - np.maximum.reduceat(logits, self.starts)[self.states])
        return np.asarray(odds / self.sum(odds)[self.states])

    def sum(self, numbers: Array) -> Array:
        """From [moves] to [states]."""
        return np.add.reduceat(numbers, self.starts)


class ExperienceBuffer:
    """The oldest go first."""

    def __init__(self, settings: ReplaySettings) -> None:
        self._settings = settings
        self._experiences: deque[Experience] = deque(maxlen=CAPACITY)

    def __len__(self) -> int:
        return len(self._experiences)

    def add(self, experiences: list[Experience]) -> None:
        """They get the highest priority that there is."""
        highest = max((each.priority for each in self._experiences), default=1.0)
        for experience in experiences:
            experience.priority = highest
        self._experiences.extend(experiences)

    def draw(self, count: int, rng: np.random.Generator) -> tuple[list[Experience], Array]:
        """With weights that add up to 1, as weighted importance sampling has them (Eq. 3)."""
        if self._settings.priority == "none":
            chosen = rng.integers(len(self), size=count)
            ratios = np.ones(count)
        else:
            priorities = np.array([each.priority for each in self._experiences])
            probabilities = draw_probabilities(priorities, self._settings.priority_exponent)
            chosen = rng.choice(len(self), count, p=probabilities)
            ratios = priority_corrections(
                probabilities[chosen], len(self), self._settings.priority_correction
            )
        drawn = [self._experiences[index] for index in chosen]
        ratios *= [each.weight for each in drawn]
        return drawn, ratios / ratios.sum()
