"""The search's view of a recorded game, with the regret of each of its positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.swap import without_swap
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import Record, Turn
from fupan.engine.search import Candidate
from fupan.trainer.data.targets import regret


class Appraisal(NamedTuple):
    """Of one move. Values are for the side that made it."""

    turn: Turn
    value: float
    """Of the move that was played: RGSC's V_selected."""
    best: Candidate | None
    """None if the game was already over."""
    regret: float | None
    """Of the position before the move. Without a result it is the regret head's estimate, if there is one."""

    @property
    def loss(self) -> float:
        """The win rate that the move gave away."""
        if self.best is None or self.best.move == self.turn.move:
            return 0.0
        return max(0, self.best.value - self.value) / 2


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


class _Searches:
    """Searches a game's positions. It remembers the last one, which is usually the next move's too."""

    def __init__(self, thinker: Thinker, simulations: int) -> None:
        self._thinker = thinker
        self._simulations = simulations
        self._last: dict[str, Candidate] = {}

    def best_in(self, position: Position) -> Candidate | None:
        position = _as_people_play(position)
        if position.over:
            return None
        key = position.key()
        if key not in self._last:
            self._last = {key: self._thinker.search(position, self._simulations)}
        return self._last[key]

    def value_of(self, turn: Turn) -> float:
        """Of the position after the move, for the side that made it."""
        mover = turn.before.to_move
        after = turn.before.copy()
        after.force(turn.move, mover)
        best = self.best_in(after)
        if best is None:
            return float(after.winner() * mover)
        return best.value if after.to_move == mover else -best.value


def appraise(
    record: Record,
    evaluator: NetworkEvaluator,
    simulations: int,
    on_move: Callable[[int, int], None] = lambda done, total: None,
    tree_memory: int | None = None,
) -> list[Appraisal]:
    """One for each move of the main line."""
    thinker = Thinker(record.final.rules, evaluator, np.random.default_rng(0), tree_memory=tree_memory)
    thinker.memory.check(simulations)
    searches = _Searches(thinker, simulations)
    turns = list(record.turns)
    bests = []
    values = []
    for turn in turns:
        bests.append(searches.best_in(turn.before))
        values.append(searches.value_of(turn))
        on_move(len(values), len(turns))
    if record.winner is None:
        regrets = [estimated_regret(_as_people_play(turn.before), evaluator) for turn in turns]
    else:
        outcomes = np.array([record.winner * turn.before.to_move for turn in turns])
        regrets = regret(np.array(values), outcomes).tolist()
    return list(map(Appraisal, turns, values, bests, regrets))
