"""All that the rest of the trainer knows of a method of search control."""

from typing import Any, ClassVar

import numpy as np

from fupan.engine.search import TreeStates
from fupan.engine.system.arrays import Array
from fupan.trainer.control.buffer import Entry
from fupan.trainer.control.settings import ControlSettings
from fupan.trainer.data.trajectories import StartState, Trajectory

REGRET_HEADS = ("rank", "regret")


class SearchControl:
    """The interface, and by itself plain AlphaZero: every game starts from the beginning.

    Each worker has one for each size of board.
    """

    heads: ClassVar[tuple[str, ...]] = ()
    """The outputs that it needs of the network, beside the policy and the value: none, or REGRET_HEADS."""
    has_buffer: ClassVar[bool] = False
    """Whether it holds states by their regret, which `entries` and `take_evicted` then reach."""
    first_simulations: ClassVar[int] = 0
    """For the first move of a restarted game, unless the setting of that name is given. 0 for the usual."""

    def __init__(self, settings: ControlSettings, rng: np.random.Generator) -> None:
        self.settings = settings
        self.rng = rng

    @classmethod
    def objection(cls, single_player: bool, learned_model: bool) -> str | None:
        """Why it cannot serve a task, or MuZero's search, if it cannot."""
        return None

    @classmethod
    def takes_offers(cls) -> bool:
        return cls.has_buffer or cls.offer is not SearchControl.offer

    def choose(self) -> StartState | None:
        """Where the next game starts; None for the beginning."""
        return None

    def score_states(self, states: TreeStates) -> Array | None:
        """[trees, nodes]: how much it wants to restart from each. A tree's best becomes a candidate."""
        return None

    def regrets(self, trajectory: Trajectory[Any]) -> Array:
        """[steps], from 0 to 4: what the heads learn for the state before each.

        The trainer asks a copy that has seen no game, so they must follow from the trajectory and options.
        """
        return trajectory.regrets()

    def emphases(self, trajectory: Trajectory[Any]) -> Array:
        """[steps], whole and from 1 to 1,000: how many times as often as usual the optimiser draws each.

        Like the regrets, they must follow from the trajectory and options.
        """
        return np.ones(len(trajectory.steps), np.int64)

    def learn(self, trajectory: Trajectory[Any]) -> None:
        """Take note of a finished game, or segment of a task's episode."""

    def offer(self, entry: Entry) -> None:
        """Consider a state that comes from outside self-play, such as from a game record."""

    def entries(self) -> list[Entry]:
        return []

    def take_evicted(self) -> list[Entry]:
        """The entries that have left its buffer since the last call."""
        return []

    def to_json(self) -> Any:
        return None

    def restore(self, stored: Any, start_type: type[StartState]) -> None:
        """Take up what `to_json` gave. `start_type` reads the states in it."""
