"""MuZero's search: below the root, a learned model takes the place of the rules."""

from dataclasses import dataclass

import numpy as np

from fupan.engine.games.game import BLACK
from fupan.engine.games.rules import Rules
from fupan.engine.search import imagined
from fupan.engine.search.evaluation import Evaluation, Evaluator, LearnedModel
from fupan.engine.search.search import Search
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.tree import ROOT, Forest
from fupan.engine.system.arrays import Array


@dataclass(frozen=True)
class ImaginedSpace:
    """The states and moves of MuZero's trees."""

    moves: int
    state: np.dtype[np.void] = imagined.STATE


class MuZeroSearch(Search):
    """Each node has a hidden state. Only the roots are real, and only there is a move ever ruled out."""

    follows_rules = False

    def __init__(
        self,
        moves: int,
        model: LearnedModel,
        settings: SearchSettings,
        rng: np.random.Generator,
        *,
        simulations: int,
        trees: int = 1,
    ) -> None:
        super().__init__(ImaginedSpace(moves), model, settings, rng, simulations=simulations, trees=trees)
        self._model = model
        self._observations = np.empty(0)
        self._hidden = np.empty(0)  # [trees, capacity, …]

    def start(self, states: Array, allowed: Array | None = None) -> None:
        """`states` are a game's, or a task's observations."""
        self._observations = states.copy()
        single_player = self._parameters.single_player
        roots = np.zeros(len(states), imagined.STATE)
        roots["single_player"] = single_player
        roots["to_move"] = BLACK if single_player else states["to_move"]
        super().start(roots, self._model.allowed_moves(states) if allowed is None else allowed)

    def _evaluate(self, count: int) -> Evaluation:
        nodes = self.forest.nodes
        trees = self._leaves.trees[:count]
        leaves = self._leaves.nodes[:count]
        if leaves[0] == ROOT:
            inference = self._model.initial_inference(self._observations)
            shape = (*nodes.shape, *inference.hidden.shape[1:])
            if self._hidden.shape != shape:
                self._hidden = np.empty(shape, np.float32)
        else:
            hidden = self._hidden[trees, nodes["parent"][trees, leaves]]
            moves = nodes["move"][trees, leaves]
            inference = self._model.recurrent_inference(hidden, moves, nodes["mover"][trees, leaves])
            nodes["reward"][trees, leaves] = inference.rewards
        self._hidden[trees, leaves] = inference.hidden
        return inference.evaluation


def node_bytes(rules: Rules, evaluator: Evaluator | None) -> int:
    """The memory that one node of `search_with`'s search takes."""
    hidden = evaluator.features * rules.points if isinstance(evaluator, LearnedModel) else 0
    return Forest.node_bytes(rules) + 4 * hidden


def search_with(
    rules: Rules,
    evaluator: Evaluator,
    settings: SearchSettings,
    rng: np.random.Generator,
    *,
    simulations: int,
    trees: int = 1,
) -> Search:
    """A search by the evaluator's learned model of the game if it has one, and otherwise by the rules."""
    if isinstance(evaluator, LearnedModel):
        return MuZeroSearch(rules.moves, evaluator, settings, rng, simulations=simulations, trees=trees)
    return Search(rules, evaluator, settings, rng, simulations=simulations, trees=trees)
