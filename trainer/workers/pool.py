"""What the trainer needs of its workers, wherever they run."""

from abc import ABC, abstractmethod
from collections.abc import Callable
from typing import Self

from fupan.engine.inference import Model
from fupan.trainer.runs.results import SelfPlayResult
from fupan.trainer.workers.worker import Assignment, OnStates

Learning = Callable[[Callable[[], None]], Model]
"""Optimises, and returns the newest model. It calls its argument after each step, so that a pool can see to
its workers."""


class Pool(ABC):
    """Self-play workers that share assignments. They end with the `with` block."""

    overlaps: bool
    """Whether it can play while the trainer optimises."""
    cores: int
    """Those that the optimiser has while nobody plays."""
    spared_cores: int
    """Those that `play_while` leaves to the optimiser."""

    @abstractmethod
    def play(self, assignment: Assignment, on_states: OnStates) -> list[SelfPlayResult]:
        """Play all the assignment's states, unless its time runs out. A worker may give several results."""

    @abstractmethod
    def play_while(
        self, assignment: Assignment, on_states: OnStates, learn: Learning
    ) -> list[SelfPlayResult]:
        """The same, with `learn` done meanwhile."""

    def begin_early(self, assignment: Assignment) -> None:  # noqa: B027
        """The next call will be `play_while`, with this assignment. Workers that are free may begin it."""

    @abstractmethod
    def close(self) -> None: ...

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self.close()
