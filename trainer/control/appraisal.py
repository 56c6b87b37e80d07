"""The search's view of a recorded game, with the regret of each of its positions."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from fupan.engine.games.position import Position
from fupan.engine.inference import NetworkEvaluator
from fupan.engine.play.swap import without_swap
from fupan.engine.play.thinker import Thinker
from fupan.engine.records import Record
from fupan.engine.records.reading import Turn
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
        return (
            max(0, self.best.value - self.value) / 2
            if self.best and self.best.move != self.turn.move
            else 0.0
        )


def _as_people_play(position: Position) -> Position:
    """In Go a person's pass offers to agree on the dead stones, not to count the board as it stands."""
    position = position.copy()
    position.forget_passes()
    return position


def estimated_regret(position: Position, evaluator: NetworkEvaluator) -> float | None:
    if "regret" not in evaluator.model.info.heads:
        return None
    return 0.0 if position.over else float(evaluator(without_swap(position.state)).regret[0])


def appraise(
    record: Record,
    evaluator: NetworkEvaluator,
    simulations: int,
    on_move: Callable[[int, int], None] = lambda done, total: None,
) -> list[Appraisal]:
    thinker = Thinker(record.final.rules, evaluator, np.random.default_rng(0))
    searched: dict[str, Candidate] = {}  # the last position, which is usually the next move's too

    def best_in(position: Position) -> Candidate | None:
        if (position := _as_people_play(position)).over:
            return None
        if (key := position.key()) not in searched:
            searched.clear()
            searched[key] = thinker.search(position, simulations)
        return searched[key]

    values, bests = [], []
    for turn in record.turns:
        bests.append(best_in(turn.before))
        (after := turn.before.copy()).force(turn.move, mover := turn.before.to_move)
        values.append(-reply.value if (reply := best_in(after)) else float(after.winner() * mover))
        on_move(len(values), len(record.turns))
    if record.winner is None:
        regrets = [estimated_regret(_as_people_play(turn.before), evaluator) for turn in record.turns]
    else:
        outcomes = np.array([record.winner * turn.before.to_move for turn in record.turns])
        regrets = regret(np.array(values), outcomes).tolist()
    return list(map(Appraisal, record.turns, values, bests, regrets))
