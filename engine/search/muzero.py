"""MuZero's use of the search: below the root, a learned model takes the place of the rules."""

from dataclasses import dataclass

import numpy as np

from fupan.engine.games import imagined
from fupan.engine.games.game import BLACK
from fupan.engine.games.rules import Rules
from fupan.engine.search.evaluation import Evaluation, Evaluator, World
from fupan.engine.search.search import Search
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.tree import ROOT, Forest
from fupan.engine.system.arrays import Array


@dataclass(frozen=True)
class ImaginedSpace:
    moves: int
    state: np.dtype[np.void] = imagined.STATE


class Planning(Search):
    """Each node has a hidden state. Only the roots are real, and only there is a move ever ruled out."""

    def __init__(
        self,
        moves: int,
        world: World,
        settings: SearchSettings,
        rng: np.random.Generator,
        *,
        simulations: int,
        trees: int = 1,
    ) -> None:
        super().__init__(ImaginedSpace(moves), world, settings, rng, simulations=simulations, trees=trees)
        self._world, self._situations, self._hidden = world, np.empty(0), np.empty(0)

    def start(self, states: Array, allowed: Array | None = None) -> None:
        """`states` are a game's, or a task's observations."""
        roots, self._situations = np.zeros(len(states), imagined.STATE), states.copy()
        roots["to_move"] = states["to_move"] if states.dtype.names else BLACK
        super().start(roots, self._world.choices(states) if allowed is None else allowed)

    def _evaluate(self, count: int) -> Evaluation:
        nodes, leaves = self.forest.nodes, (self._leaves.trees[:count], self._leaves.nodes[:count])
        if leaves[1][0] == ROOT:
            evaluation, hidden = self._world.represent(self._situations)
            if self._hidden.shape != (shape := (*nodes.shape, *hidden.shape[1:])):
                self._hidden = np.empty(shape, np.float32)
        else:
            before = self._hidden[leaves[0], nodes["parent"][leaves]]
            movers = -self._leaves.states["to_move"][:count]
            evaluation, hidden, nodes["reward"][leaves] = self._world.imagine(
                before, nodes["move"][leaves], movers
            )
        self._hidden[leaves] = hidden
        return evaluation


def node_bytes(rules: Rules, evaluator: Evaluator | None) -> int:
    hidden = evaluator.features * rules.points if isinstance(evaluator, World) else 0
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
    """A search by the evaluator's own model of the game if it has one, and otherwise by the rules."""
    if isinstance(evaluator, World):
        return Planning(rules.moves, evaluator, settings, rng, simulations=simulations, trees=trees)
    return Search(rules, evaluator, settings, rng, simulations=simulations, trees=trees)
