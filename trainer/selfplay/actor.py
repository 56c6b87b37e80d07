"""What self-play is on a board and in a task alike."""

from abc import ABC, abstractmethod
from typing import Any, Generic, TypeVar

import numpy as np

from fupan.engine.search import Decisions, Evaluator, Search, TreeStates
from fupan.engine.system.arrays import Array, divergences, softmax
from fupan.trainer.config.settings import Settings
from fupan.trainer.data.trajectories import STEP, Trajectory
from fupan.trainer.selfplay.exploration import explored_moves, policy_gap

InProgress = TypeVar("InProgress")


class Actor(ABC, Generic[InProgress]):
    """The games in progress on one size of board, or a task's episodes, with their search control."""

    def __init__(self, settings: Settings, parallel_games: int, rng: np.random.Generator) -> None:
        self.settings = settings
        self.parallel_games = parallel_games
        self.control = settings.new_control(rng)
        self.games: list[InProgress] = []
        self._rng = rng
        self._evaluator: Any = None
        self._simulations = 0
        self._first_simulations = settings.control.first_simulations or settings.method.first_simulations

    def play(
        self, evaluator: Evaluator, states: int, guided: bool = True, simulations: int | None = None
    ) -> list[Any]:
        """Make exactly `states` moves and return the trajectories that ended. The others carry over.

        Unless they are `guided`, search control neither starts the games nor hears of them.
        """
        self._search_with(evaluator, simulations or self.settings.search.simulations)
        finished = []
        for done in range(0, states, self.parallel_games):
            while len(self.games) < self.parallel_games:
                self._begin(self.control.choose() if guided else None)
            self._move(self.games[: states - done])
            finished += self._collect(guided)
        return finished

    def _search_with(self, evaluator: Evaluator, simulations: int) -> None:
        if evaluator is not self._evaluator or simulations != self._simulations:
            self._evaluator = evaluator
            self._simulations = simulations
            settings = self.settings
            room = max(simulations, settings.search.fast_simulations, self._first_simulations)
            self._search = self._new_search(evaluator, room)

    def _move(self, games: list[InProgress]) -> None:
        """Search each of the games, and make a move in it."""
        settings = self.settings.search
        observations = self._observations(games)
        # Playout-cap randomisation (Wu, 2019).
        full_rates = settings.full_rate * np.where(self._decided(games), settings.decided_full_rate, 1)
        full = self._rng.random(len(games)) < full_rates
        simulations = np.where(full, self._simulations, settings.fast_simulations)
        deep = self._restarting(games) if self._first_simulations else np.zeros_like(full)
        simulations[deep] = self._first_simulations
        decisions = self._search.run(observations, simulations, self._allowed(games, observations))
        searched = self._search.tree_states()
        steps = np.zeros(len(games), STEP)
        steps["move"] = decisions.moves
        steps["full"] = full | deep
        steps["deep"] = deep
        steps["value"] = decisions.values
        steps["worth"] = decisions.root_values
        steps["raw_value"] = self._search.raw_values()
        steps["surprise"] = divergences(decisions.policies, self._search.priors())
        steps["rank"] = searched.rank[: len(games), 0]
        steps["estimate"] = searched.regret[: len(games), 0]
        if self.settings.selfplay.exploration:
            self._explore(observations, decisions, steps)
        self._note_candidates(games, searched)
        self._advance(games, steps, decisions.policies.astype(np.float16))

    def _explore(self, observations: Array, decisions: Decisions, steps: Array) -> None:
        """Let the exploration policy choose a share of the `steps`."""
        priors = self._search.priors()
        explorer = softmax(np.where(priors > 0, self._evaluator.exploration(observations), -np.inf))
        steps["move"], steps["chance"] = explored_moves(
            decisions.moves, decisions.policies, explorer, self.settings.selfplay.exploration, self._rng
        )
        roots = self._search.root_moves()
        chosen = (np.arange(len(steps)), steps["move"])
        steps["value"] = np.where(roots.visits[chosen] > 0, roots.values[chosen], decisions.root_values)
        steps["gap"] = policy_gap(decisions.policies, priors)

    def _decided(self, games: list[InProgress]) -> list[bool]:
        """Which games have a result that is all but certain."""
        return [False] * len(games)

    def _restarting(self, games: list[InProgress]) -> Array:
        """[games]: whether each is still at the state that search control chose."""
        return np.zeros(len(games), np.bool_)

    def _allowed(self, games: list[InProgress], observations: Array) -> Array | None:
        """[games, moves]: those that may be played, where they are fewer than the search would consider."""
        return None

    @abstractmethod
    def _new_search(self, evaluator: Evaluator, simulations: int) -> Search:
        """With a tree for each of the parallel games."""

    @abstractmethod
    def _begin(self, restart: Any) -> None:
        """Add a game, from the state that search control chose, or with None from the beginning."""

    @abstractmethod
    def _observations(self, games: list[InProgress]) -> Array:
        """What the search starts from."""

    @abstractmethod
    def _note_candidates(self, games: list[InProgress], searched: TreeStates) -> None:
        """Remember the states that search control scores highest."""

    @abstractmethod
    def _advance(self, games: list[InProgress], steps: Array, policies: Array) -> None:
        """Play and record a step in each game."""

    @abstractmethod
    def _collect(self, guided: bool) -> list[Any]:
        """Take out the trajectories that have ended."""

    @abstractmethod
    def unfinished(self) -> list[tuple[Trajectory[Any], Any]]:
        """The trajectories in progress, each with the JSON that `resume` needs beside it."""

    @abstractmethod
    def resume(self, trajectory: Any, note: Any = None) -> None: ...
