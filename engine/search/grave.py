"""MC-GRAVE (Cazenave, 2015), a baseline that needs no network.

It learns about every move of a playout, wherever the move was played. Those tables would only slow the
network's search, so this one stands apart.
"""

from typing import NamedTuple

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import State, fill
from fupan.engine.games.position import Position
from fupan.engine.search.playouts import random_move
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

REFERENCE_VISITS = 100
"""A node with fewer borrows the all-moves-as-first statistics of its nearest ancestor with as many."""
BIAS = 1e-6


class Tree(NamedTuple):
    """Side 0 is the side to move at the root, and side 1 its opponent."""

    children: Array  # [nodes, moves]; 0 for none
    movers: Array  # [nodes], the side that moved into each
    visits: Array  # [nodes]
    wins: Array  # [nodes], for its mover
    amaf_visits: Array  # [nodes, side, moves]
    amaf_wins: Array


class Simulation(NamedTuple):
    """Room for the record of one."""

    path: Array  # [depth], its nodes
    last_played: Array  # [side, moves], the last ply of each move, or -1
    mask: Array  # [moves]


@inner
def grave_value(visits: float, wins: float, amaf_visits: float, amaf_wins: float) -> float:
    """A move's own mean, blended with its all-moves-as-first mean. A move never seen counts as a win."""
    if amaf_visits == 0:
        return 1.0
    weight = amaf_visits / (amaf_visits + visits + BIAS * amaf_visits * visits)
    return (1 - weight) * wins / max(visits, 1) + weight * amaf_wins / amaf_visits


@inner
def _select(tree: Tree, node: int, reference: int, side: int, mask: Array) -> int:
    best = 0
    best_value = -1.0
    for move in range(len(mask)):
        if mask[move]:
            child = tree.children[node, move]
            visits = tree.visits[child] if child else 0.0
            wins = tree.wins[child] if child else 0.0
            amaf_visits = tree.amaf_visits[reference, side, move]
            amaf_wins = tree.amaf_wins[reference, side, move]
            value = grave_value(visits, wins, amaf_visits, amaf_wins) + 1e-6 * np.random.random()
            if value > best_value:
                best = move
                best_value = value
    return best


@inner
def _play_out(state: State, tree: Tree, new: int, simulation: Simulation) -> int:
    """Descend the tree, add node `new`, and go on at random to the end. Returns the depth in the tree."""
    root_colour = state.to_move
    fill(simulation.last_played[0], -1)
    fill(simulation.last_played[1], -1)
    ply = depth = reference = 0
    while not state.over:
        dispatch.mark_sensible(state, simulation.mask)
        side = 0 if state.to_move == root_colour else 1
        node = simulation.path[depth]
        if node == new:
            move = random_move(simulation.mask)
        else:
            if tree.visits[node] >= REFERENCE_VISITS:
                reference = node
            move = _select(tree, node, reference, side, simulation.mask)
            if tree.children[node, move] == 0:
                tree.children[node, move] = new
                tree.movers[new] = side
            depth += 1
            simulation.path[depth] = tree.children[node, move]
        dispatch.play(state, move)
        simulation.last_played[side, move] = ply
        ply += 1
    return depth


@inner
def _back_up(tree: Tree, simulation: Simulation, depth: int, points: tuple[float, float]) -> None:
    """`points` are each side's: 1, 0.5 or 0."""
    for level in range(depth + 1):
        node = simulation.path[level]
        tree.visits[node] += 1
        tree.wins[node] += points[tree.movers[node]]
        for side in range(2):
            for move in range(len(simulation.mask)):
                if simulation.last_played[side, move] >= level:
                    tree.amaf_visits[node, side, move] += 1
                    tree.amaf_wins[node, side, move] += points[side]


@compiled
def _search(root: Array, copy: Array, tree: Tree, simulation: Simulation, seed: int) -> None:
    np.random.seed(seed)
    for new in range(1, len(tree.visits)):
        copy[0] = root[0]
        depth = _play_out(copy[0], tree, new, simulation)
        won = (np.sign(dispatch.score(copy[0]) * root[0].to_move) + 1) / 2
        _back_up(tree, simulation, depth, (won, 1 - won))


def grave_move(position: Position, simulations: int, rng: np.random.Generator) -> int:
    """The most visited move."""
    nodes = simulations + 1
    moves = position.rules.moves
    tree = Tree(
        children=np.zeros((nodes, moves), np.int32),
        movers=np.zeros(nodes, np.int8),
        visits=np.zeros(nodes),
        wins=np.zeros(nodes),
        amaf_visits=np.zeros((nodes, 2, moves), np.float32),
        amaf_wins=np.zeros((nodes, 2, moves), np.float32),
    )
    simulation = Simulation(
        path=np.zeros(nodes, np.int64),
        last_played=np.zeros((2, moves), np.int64),
        mask=np.zeros(moves, np.bool_),
    )
    _search(position.state, position.state.copy(), tree, simulation, int(rng.integers(1 << 31)))
    return int(np.where(tree.children[0] > 0, tree.visits[tree.children[0]], 0).argmax())
