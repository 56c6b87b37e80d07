"""Evaluating states by random games, with no network."""

import random

import numpy as np

from fupan.engine.games import dispatch, game_played_in
from fupan.engine.games.hosting import LONGEST_GAME, HostedGame
from fupan.engine.search.evaluation import Evaluation, constant_evaluator
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

BLOCK = 128
"""So many moves are counted at a time, with vector instructions, on the way to the chosen one."""


@inner
def _count(mask: Array) -> int:
    total = np.uint16(0)
    for move in range(len(mask)):
        total = np.uint16(total + mask[move])
    return np.int64(total)  # type: ignore[return-value]


@inner
def random_move(mask: Array) -> int:
    """Any move that `mask` allows, but the pass only if there is no other."""
    extra = len(mask) - 1
    to_skip = int(np.random.random() * _count(mask[:extra]))
    first = 0
    while first + BLOCK < extra:
        in_block = _count(mask[first : first + BLOCK])
        if in_block > to_skip:
            break
        to_skip -= in_block
        first += BLOCK
    for move in range(first, extra):
        to_skip -= mask[move]
        if to_skip < 0:
            return move
    return extra


@compiled
def _play_out(states: Array, seed: int, mask: Array, evaluation: Evaluation) -> None:
    np.random.seed(seed)
    for row in range(len(states)):
        state = states[row]
        colour = state.to_move
        while not state.over:
            dispatch.mark_sensible(state, mask)
            dispatch.play(state, random_move(mask))
        evaluation.score[row] = dispatch.score(state) * colour
        evaluation.value[row] = np.sign(evaluation.score[row])


def _play_out_in_python(game: HostedGame, states: Array, seed: int, evaluation: Evaluation) -> None:
    """Calling back for each move would take ten times as long."""
    rng = random.Random(seed)
    leads = [node.random_lead(rng, LONGEST_GAME) for node in game.nodes_at(states)]
    evaluation.score[:] = leads * states["to_move"]
    evaluation.value[:] = np.sign(evaluation.score)


class PlayoutEvaluator:
    """Evaluates a state by one random game from it, in which nobody passes while a sensible move is left."""

    def __init__(self, rng: np.random.Generator) -> None:
        self._rng = rng

    def __call__(self, states: Array) -> Evaluation:
        evaluation = constant_evaluator(states)
        self._rng.random(dtype=np.float32, out=evaluation.logits)  # the order in which moves are first tried
        seed = int(self._rng.integers(1 << 31))
        game = game_played_in(states)
        if isinstance(game, HostedGame):
            _play_out_in_python(game, states, seed, evaluation)
        else:
            _play_out(states, seed, np.empty(evaluation.logits.shape[1], np.bool_), evaluation)
        return evaluation
