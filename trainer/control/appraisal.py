"""The search's view of a recorded game, with the regret of each of its positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.swap import without_swap
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import Record, Turn
from fupan.engine.search import Candidate
from fupan.trainer.data.targets import regret

CLOSER = 2
"""A closer look has so many times the simulations."""


class Appraisal(NamedTuple):
    """Of one move. Values and scores are for the side that made it."""

    turn: Turn
    value: float
    """Of the move that was played: RGSC's V_selected."""
    best: Candidate | None
    """None if the game was already over."""
    regret: float | None
    """Of the position before the move. Without a result it is the regret head's estimate, if there is one."""
    score: float = 0.0
    """The lead after the move, where the game and the model have one."""

    @property
    def loss(self) -> float:
        """The win rate that the move gave away."""
        if self.best is None or self.best.move == self.turn.move:
            return 0.0
        return max(0, self.best.value - self.value) / 2

    @property
    def points_lost(self) -> float:
        if self.best is None or self.best.move == self.turn.move:
            return 0.0
        return max(0.0, self.best.score - self.score)


def _as_people_play(position: Position) -> Position:
    """In Go a person's pass offers to agree on the dead stones, not to count the board as it stands."""
    position = position.copy()
    position.forget_passes()
    return position


def estimated_regret(position: Position, evaluator: NetworkEvaluator) -> float | None:
    """The regret head's, if the model has one."""
    if "regret" not in evaluator.model.info.heads:
        return None
    return 0.0 if position.over else float(evaluator(without_swap(position.state)).regret[0])


class Prospect(NamedTuple):
    """What a move leads to, for the side that makes it."""

    value: float
    score: float
    line: list[int]
    """The best play after it."""


class Appraiser:
    """Searches a game's positions. It remembers the last one, which is usually the next move's too."""

    def __init__(
        self,
        rules: Rules,
        evaluator: NetworkEvaluator,
        simulations: int,
        tree_memory: int | None = None,
        solve_endgames: bool = False,
    ) -> None:
        rng = np.random.default_rng(0)
        self._thinker = Thinker(rules, evaluator, rng, tree_memory=tree_memory, solve_endgames=solve_endgames)
        self._thinker.memory.check(simulations)
        self._evaluator = evaluator
        self._simulations = simulations
        self._last: dict[str, Candidate] = {}

    def appraise(
        self, record: Record, on_move: Callable[[int, int], None] = lambda done, total: None
    ) -> list[Appraisal]:
        """One for each move of the main line."""
        turns = list(record.turns)
        appraisals = []
        for turn in turns:
            best = self.best_in(turn.before)
            played = self._prospect(turn.before, turn.move, self.best_in)
            appraisals.append(Appraisal(turn, played.value, best, None, played.score))
            on_move(len(appraisals), len(turns))
        if record.winner is None:
            regrets = [estimated_regret(_as_people_play(turn.before), self._evaluator) for turn in turns]
        else:
            outcomes = np.array([record.winner * turn.before.to_move for turn in turns])
            regrets = regret(np.array([each.value for each in appraisals]), outcomes).tolist()
        return [each._replace(regret=amount) for each, amount in zip(appraisals, regrets, strict=True)]

    def look_closer(self, turn: Turn) -> Appraisal:
        """With more simulations, and as many after the best move as after the one played. It has no regret.

        Otherwise what the search finds only one move later would be blamed on the player.
        """
        best = self._search_afresh(turn.before)
        played = self._prospect(turn.before, turn.move, self._search_afresh)
        if best and best.move != turn.move:
            better = self._prospect(turn.before, best.move, self._search_afresh)
            best = best._replace(value=better.value, score=better.score, line=[best.move, *better.line])
        return Appraisal(turn, played.value, best, None, played.score)

    def best_in(self, position: Position) -> Candidate | None:
        """None if the game is over."""
        position = _as_people_play(position)
        if position.over:
            return None
        key = position.key()
        if key not in self._last:
            self._last = {key: self._thinker.search(position, self._simulations)}
        return self._last[key]

    def _search_afresh(self, position: Position) -> Candidate | None:
        position = _as_people_play(position)
        self._thinker.forget()
        return None if position.over else self._thinker.search(position, CLOSER * self._simulations)

    @staticmethod
    def _prospect(before: Position, move: int, search: Callable[[Position], Candidate | None]) -> Prospect:
        mover = before.to_move
        after = before.copy()
        after.force(move, mover)
        best = search(after)
        if best is None:
            return Prospect(float(after.winner() * mover), after.score() * mover, [])
        sign = 1 if after.to_move == mover else -1
        return Prospect(sign * best.value, sign * best.score, best.line)
