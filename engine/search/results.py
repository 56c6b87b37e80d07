"""What a search has found, read from its trees."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.search.selection import normalised_q
from fupan.engine.search.simulation import Parameters, q_transform
from fupan.engine.search.tree import NONE, ROOT, Forest, children, mean_value, other_side
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled


class Decisions(NamedTuple):
    """For each tree, a move to play and a policy to learn."""

    moves: Array  # [trees]
    values: Array  # [trees], Q of the chosen move: RGSC's V_selected
    policies: Array  # [trees, moves], the training target
    root_values: Array  # [trees], the mean Q of the root's simulations

    @property
    def worth(self) -> Array:
        """Another name for `root_values`."""
        return self.root_values


class Candidate(NamedTuple):
    """A move that was searched. The value and the score are for the side that makes it."""

    move: int
    visits: int
    value: float
    score: float
    prior: float
    line: list[int]
    """The move, and the best play after it."""

    @property
    def winrate(self) -> float:
        return (self.value + 1) / 2


class TreeStates(NamedTuple):
    """What the regret heads said of the states in each tree. All are [trees, nodes], with the root first."""

    rank: Array
    regret: Array
    evaluated: Array
    """Elsewhere there is no node, or the game is over, and the other two mean nothing."""


class RootMoves(NamedTuple):
    """What the search found for each move. All but the last are [trees, moves]."""

    visits: Array
    values: Array  # Q
    normalised_q: Array  # as selection sees it
    proofs: Array  # 1 for a proven win, -1 for a proven loss
    normalised_root_value: Array  # [trees], the evaluator's, on the scale of `normalised_q`

    @classmethod
    def read(cls, forest: Forest, trees: int, steering: Parameters) -> Self:
        tables = np.zeros((4, trees, forest.logits.shape[2]), np.float32)
        moves = cls._make([*tables, np.zeros(trees, np.float32)])
        _read_roots(forest, steering, moves)
        return moves

    @property
    def merits(self) -> Array:
        """Another name for `normalised_q`."""
        return self.normalised_q

    @property
    def own_merit(self) -> Array:
        """Another name for `normalised_root_value`."""
        return self.normalised_root_value


@compiled
def _read_roots(forest: Forest, parameters: Parameters, moves: RootMoves) -> None:
    for tree in range(len(moves.visits)):
        root = forest.nodes[tree, ROOT]
        transform = q_transform(forest, tree, parameters)
        scaled = (other_side(root, root.value) - transform.centre) * transform.gain
        moves.normalised_root_value[tree] = min(1.0, max(-1.0, scaled))
        index = root.child
        while index != NONE:
            child = forest.nodes[tree, index]
            if child.visits > 0:
                moves.visits[tree, child.move] = child.visits
                moves.values[tree, child.move] = mean_value(child)
                moves.normalised_q[tree, child.move] = normalised_q(root, child, transform)
                moves.proofs[tree, child.move] = child.value if child.proven else 0
            index = child.sibling


def ranked_children(nodes: Array, parent: int) -> list[int]:
    """Those that have been visited, best first: by proof, then visits, then value."""

    def standing(index: int) -> tuple[float, int, float]:
        child = nodes[index]
        proof = child["value"] if child["proven"] else 0
        return proof, child["visits"], child["value_sum"]

    visited = [child for child in children(nodes, parent) if nodes["visits"][child]]
    return sorted(visited, key=standing, reverse=True)


def read_candidate(nodes: Array, index: int, priors: Array, longest_line: int) -> Candidate:
    """The move into a node, with its principal variation. `priors` [moves] are its parent's."""
    line = [index]
    while len(line) < longest_line and (replies := ranked_children(nodes, line[-1])):
        line.append(replies[0])
    node = nodes.view(np.recarray)[index]
    return Candidate(
        move=int(node.move),
        visits=int(node.visits),
        value=mean_value(node),
        score=float(node.score_sum / node.visits),
        prior=float(priors[node.move]),
        line=nodes["move"][line].tolist(),
    )
