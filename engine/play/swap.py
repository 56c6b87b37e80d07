"""Playing well under Hex's swap rule, with an evaluator that may never have heard of it."""

import numpy as np

from fupan.engine.games.position import Position, stack
from fupan.engine.search.evaluation import Evaluator
from fupan.engine.system.arrays import Array


def without_swap(states: Array) -> Array:
    states = states.copy()
    states["swap"] = False
    return states


def _fairest_first_move(position: Position, evaluator: Evaluator) -> int:
    moves = position.legal_moves()
    states = without_swap(stack([Position(position.rules, [move]) for move in moves]))
    return moves[int(np.abs(evaluator(states).value).argmin())]


def minding_swap(position: Position, move: int, value: float, evaluator: Evaluator) -> int:
    """What to play in place of `move`, which is worth `value` to a search that ignored the rule."""
    if not position.state["swap"][0] or len(position.moves) > 1:
        return move
    if not position.moves:
        return _fairest_first_move(position, evaluator)
    return position.rules.extra if value < 0 and position.rules.extra in position.legal_moves() else move
