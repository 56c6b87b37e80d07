"""A user's method of search control. docs/extending.md has the interface."""

import json
from collections.abc import Callable
from typing import Any

import numpy as np

from fupan.engine.search import TreeStates
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError
from fupan.engine.system.plugins import PluginError, check_options
from fupan.trainer.control.buffer import Entry
from fupan.trainer.control.interface import REGRET_HEADS, SearchControl
from fupan.trainer.control.rgsc import RegretGuided
from fupan.trainer.control.settings import MOST_EMPHASIS, ControlSettings
from fupan.trainer.data.games import Opening
from fupan.trainer.data.trajectories import StartState, Trajectory

MOST_REGRET = 4
"""The regret head can give no more."""


def as_method(name: str, found: Any) -> type[SearchControl]:
    """A class as it is, and a function as RGSC's measure of regret."""
    if isinstance(found, type) and issubclass(found, SearchControl):
        if tuple(found.heads) not in ((), REGRET_HEADS):
            raise PluginError(f"{name}'s heads must be () or {REGRET_HEADS}, not {found.heads!r}")
        return found
    if isinstance(found, type) or not callable(found):
        raise PluginError(f"{name} must be a subclass of SearchControl, or a function that gives regrets")
    return _measuring_by(name, found)


def _measuring_by(name: str, measure: Callable[..., Array]) -> type[SearchControl]:
    class Measuring(RegretGuided):
        def __init__(self, settings: ControlSettings, rng: np.random.Generator, **options: Any) -> None:
            super().__init__(settings, rng)
            check_options(name, measure, ["game"], options)

        def regrets(self, trajectory: Trajectory[Any]) -> Array:
            return np.asarray(measure(trajectory, **self.settings.options))

    return Measuring


class CheckedControl(SearchControl):
    """Stands before a user's method, so that a wrong answer is named where it is given."""

    def __init__(
        self, method: type[SearchControl], settings: ControlSettings, rng: np.random.Generator
    ) -> None:
        super().__init__(settings, rng)
        check_options(settings.method, method, ["settings", "rng"], settings.options)
        self._theirs = method(settings, rng, **settings.options)

    def _fault(self, what: str) -> PluginError:
        return PluginError(f"{self.settings.method}: {what}")

    def choose(self) -> StartState | None:
        start = self._theirs.choose()
        if start is not None and not isinstance(start, StartState):
            raise self._fault(f"choose must return a state or None, not a {type(start).__name__}")
        return self._playable(start) if isinstance(start, Opening) else start

    def _playable(self, opening: Opening) -> Opening:
        opening = Opening(opening.rules, tuple(map(int, opening.moves)))  # NumPy's numbers are not JSON.
        try:
            is_over = opening.position().over
        except IllegalMoveError as error:
            raise self._fault(f"choose returned an opening that cannot be played: {error}") from error
        if is_over:
            raise self._fault("choose returned a game that is already over")
        return opening

    def score_states(self, states: TreeStates) -> Array | None:
        scores = self._theirs.score_states(states)
        if scores is None:
            return None
        if np.shape(scores) != states.rank.shape:
            raise self._fault(f"score_states must return {states.rank.shape} numbers, not {np.shape(scores)}")
        return np.asarray(scores)

    def regrets(self, trajectory: Trajectory[Any]) -> Array:
        regrets = self._one_for_each_step("regrets", self._theirs.regrets(trajectory), trajectory)
        wrong = regrets[~((regrets >= 0) & (regrets <= MOST_REGRET))]
        if len(wrong):
            raise self._fault(f"a regret must lie between 0 and {MOST_REGRET}, and one is {wrong[0]}")
        return regrets

    def emphases(self, trajectory: Trajectory[Any]) -> Array:
        emphases = self._one_for_each_step("emphases", self._theirs.emphases(trajectory), trajectory)
        wrong = emphases[~np.isin(emphases, np.arange(1, MOST_EMPHASIS + 1))]
        if len(wrong):
            raise self._fault(
                f"an emphasis must be a whole number from 1 to {MOST_EMPHASIS}, and one is {wrong[0]}"
            )
        return emphases

    def _one_for_each_step(self, name: str, answer: Any, trajectory: Trajectory[Any]) -> Array:
        numbers = np.asarray(answer)
        steps = len(trajectory.steps)
        if numbers.shape != (steps,) or numbers.dtype.kind not in "biuf":
            given = f"{numbers.dtype} of the shape {numbers.shape}"
            raise self._fault(f"the {name} must be a number for each of the {steps} steps, not {given}")
        return numbers

    def learn(self, trajectory: Trajectory[Any]) -> None:
        self.regrets(trajectory)  # A wrong one would otherwise first show in their buffer.
        self._theirs.learn(trajectory)

    def offer(self, entry: Entry) -> None:
        self._theirs.offer(entry)

    def entries(self) -> list[Entry]:
        return self._theirs.entries()

    def take_evicted(self) -> list[Entry]:
        return self._theirs.take_evicted()

    def to_json(self) -> Any:
        stored = self._theirs.to_json()
        try:
            json.dumps(stored)
        except (TypeError, ValueError) as error:
            raise self._fault(f"to_json must return only what JSON can hold: {error}") from error
        return stored

    def restore(self, stored: Any, start_type: type[StartState]) -> None:
        self._theirs.restore(stored, start_type)
