"""What self-play is on a board and in a task alike."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import Any

import numpy as np

from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
from fupan.engine.inference.muzero import LearnedTaskModel
from fupan.engine.search import Decisions, MuZeroSearch, Search, search_with
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.search.tree import ROOT
from fupan.engine.system.arrays import Array, softmax
from fupan.trainer.config.settings import Settings
from fupan.trainer.control import METHODS
from fupan.trainer.data.trajectories import STEP, Played, Start
from fupan.trainer.selfplay.exploration import explored_moves, policy_gap


def evaluator_of(model: Model, settings: Settings) -> NetworkEvaluator | LearnedTaskModel:
    if settings.game.is_task:
        return LearnedTaskModel(model, backend=settings.selfplay.backend)
    return evaluator_for(model, backend=settings.selfplay.backend, cache=settings.selfplay.cache)


def search_of(
    evaluator: Evaluator,
    settings: Settings,
    size: int,
    rng: np.random.Generator,
    simulations: int,
    trees: int,
) -> Search:
    if isinstance(evaluator, LearnedTaskModel):
        return MuZeroSearch(
            evaluator.actions, evaluator, settings.engine_search, rng, simulations=simulations, trees=trees
        )
    rules = replace(settings.game.rules, size=size)
    return search_with(rules, evaluator, settings.engine_search, rng, simulations=simulations, trees=trees)


class Table(ABC):
    """The games in progress on one size of board, or a task's, with their search control."""

    def __init__(self, settings: Settings, size: int, parallel: int, rng: np.random.Generator) -> None:
        self.settings, self._size, self._parallel, self._rng = settings, size, parallel, rng
        self.control = METHODS[settings.control.method](settings.control, rng)
        self.games: list[Any] = []

    def play(
        self, evaluator: Evaluator, states: int, guided: bool = True, simulations: int | None = None
    ) -> list[Any]:
        """Make exactly `states` moves and return the games that ended. The others carry over.

        Unless they are `guided`, search control neither starts the games nor hears of them.
        """
        self._take_up(evaluator, simulations)
        finished: list[Played] = []
        for done in range(0, states, self._parallel):
            while len(self.games) < self._parallel:
                self._begin(self.control.choose() if guided else None)
            self._move(self.games[: states - done])
            finished += self._collect(guided)
        return finished

    def _take_up(self, evaluator: Evaluator, simulations: int | None = None) -> None:
        self._evaluator, self._simulations = evaluator, simulations or self.settings.search.simulations
        room = max(self._simulations, self.settings.search.fast_simulations)
        self._search = search_of(evaluator, self.settings, self._size, self._rng, room, self._parallel)

    def _move(self, games: list[Any]) -> None:
        search, situations = self.settings.search, self._situations(games)
        # Playout-cap randomisation (Wu, 2019).
        rates = search.full_rate * np.where(self._decided(games), search.decided_full_rate, 1)
        full = self._rng.random(len(games)) < rates
        decisions = self._search.run(situations, np.where(full, self._simulations, search.fast_simulations))
        roots, steps = self._search.forest.nodes[: len(games), ROOT], np.zeros(len(games), STEP)
        steps["move"], steps["value"], steps["worth"] = decisions.moves, decisions.values, decisions.worth
        steps["rank"], steps["estimate"], steps["full"] = roots["rank"], roots["regret"], full
        if self.settings.selfplay.exploration:
            self._explore(situations, decisions, steps)
        self._advance(games, steps, decisions.policies.astype(np.float16))

    def _explore(self, situations: Array, decisions: Decisions, steps: Array) -> None:
        assert isinstance(self._evaluator, NetworkEvaluator | LearnedTaskModel)
        priors, roots = self._search.priors(), self._search.root_moves()
        explorer = softmax(np.where(priors > 0, self._evaluator.exploration(situations), -np.inf))
        steps["move"], steps["chance"] = explored_moves(
            decisions.moves, decisions.policies, explorer, self.settings.selfplay.exploration, self._rng
        )
        chosen = np.arange(len(steps)), steps["move"]
        steps["value"] = np.where(roots.visits[chosen] > 0, roots.values[chosen], decisions.worth)
        steps["gap"] = policy_gap(decisions.policies, priors)

    def _decided(self, games: list[Any]) -> list[bool]:
        return [False] * len(games)

    @abstractmethod
    def _begin(self, restart: Start | None) -> None:
        """Add a game."""

    @abstractmethod
    def _situations(self, games: list[Any]) -> Array: ...

    @abstractmethod
    def _advance(self, games: list[Any], steps: Array, policies: Array) -> None: ...

    @abstractmethod
    def _collect(self, guided: bool) -> list[Played]:
        """Take what is finished off the table."""

    @abstractmethod
    def unfinished(self) -> tuple[list[Played], list[Any]]:
        """The games in progress, and for each the JSON that `resume` needs beside it."""

    @abstractmethod
    def resume(self, played: Any, note: Any = None) -> None: ...
