"""MC-GRAVE (Cazenave, 2015), a baseline that needs no network.

It learns about every move of a playout, wherever the move was played. Those tables would only slow the
network's search, so this one stands apart.
"""

from typing import NamedTuple

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.position import Position
from fupan.engine.search.evaluation import random_move
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

REFERENCE_VISITS = 100
"""A node with fewer borrows the all-moves-as-first statistics of its nearest ancestor with as many."""
BIAS = 1e-6


class Tree(NamedTuple):
    children: Array  # [nodes, moves]; 0 for none
    visits: Array  # [nodes]
    wins: Array  # [nodes], for the side that moved into it
    amaf_visits: Array  # [nodes, colour, moves], where colour 0 is the side to move at the root
    amaf_wins: Array


@inner
def grave_value(visits: float, wins: float, amaf_visits: float, amaf_wins: float) -> float:
    """A move's own mean, blended with its all-moves-as-first mean. A move never seen counts as a win."""
    if amaf_visits == 0:
        return 1.0
    weight = amaf_visits / (amaf_visits + visits + BIAS * amaf_visits * visits)
    return (1 - weight) * wins / max(visits, 1) + weight * amaf_wins / amaf_visits


@inner
def _select(tree: Tree, node: int, reference: int, side: int, mask: Array) -> int:
    best, best_value = 0, -1.0
    for move in range(len(mask)):
        if mask[move]:
            child = tree.children[node, move]
            visits, wins = (tree.visits[child], tree.wins[child]) if child else (0.0, 0.0)
            amaf = tree.amaf_visits[reference, side, move], tree.amaf_wins[reference, side, move]
            value = grave_value(visits, wins, amaf[0], amaf[1]) + 1e-6 * np.random.random()
            if value > best_value:
                best, best_value = move, value
    return best


@compiled
def _search(states: Array, tree: Tree, path: Array, last_ply: Array, mask: Array, seed: int) -> None:
    """`states` is the root and room for a copy. `last_ply` is [colour, moves]."""
    np.random.seed(seed)
    for new in range(1, len(tree.visits)):
        states[1] = states[0]
        state, ply, depth, reference = states[1], 0, 0, 0
        for move in range(len(mask)):
            last_ply[0, move] = last_ply[1, move] = -1
        while not state.over:
            dispatch.mark_sensible(state, mask)
            node = path[depth]
            if node == new:
                move = random_move(mask)
            else:
                if tree.visits[node] >= REFERENCE_VISITS:
                    reference = node
                move = _select(tree, node, reference, ply % 2, mask)
                if tree.children[node, move] == 0:
                    tree.children[node, move] = new
                depth += 1
                path[depth] = tree.children[node, move]
            dispatch.play(state, move)
            last_ply[ply % 2, move] = ply
            ply += 1
        won = (np.sign(dispatch.score(state) * states[0].to_move) + 1) / 2
        for level in range(depth + 1):
            node = path[level]
            tree.visits[node] += 1
            tree.wins[node] += won if level % 2 else 1 - won
            for side in range(2):
                for move in range(len(mask)):
                    if last_ply[side, move] >= level:
                        tree.amaf_visits[node, side, move] += 1
                        tree.amaf_wins[node, side, move] += 1 - won if side else won


def grave_move(position: Position, simulations: int, rng: np.random.Generator) -> int:
    nodes, moves = simulations + 1, position.rules.moves
    tree = Tree(
        np.zeros((nodes, moves), np.int32), *np.zeros((2, nodes)), *np.zeros((2, nodes, 2, moves), np.float32)
    )
    scratch = np.zeros(nodes, np.int64), np.zeros((2, moves), np.int64), np.zeros(moves, np.bool_)
    _search(position.state.repeat(2), tree, *scratch, int(rng.integers(1 << 31)))
    return int(np.where(tree.children[0] > 0, tree.visits[tree.children[0]], 0).argmax())
