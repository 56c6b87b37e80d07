"""Search trees in flat, preallocated arrays.

A node exists only once its move has been tried; a parent keeps those children in a linked list. All
untried moves share one value estimate, so only the likeliest of them can be chosen next, and selection
costs as many steps as there are children, not legal moves.
"""

from typing import Any, NamedTuple, Protocol, Self, TypeAlias

import numpy as np

from fupan.engine.games.game import copy_array
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

Node: TypeAlias = Any
"""One record of type NODE."""

ROOT = 0
NONE = -1

# A node's status, in the order that it passes through them.
FRESH, WAITING, EVALUATED, OPENED, TERMINAL = range(5)

# Values and scores are for a node's mover, so the mean of its values is the Q of the move into it.
NODE = np.dtype(
    [
        ("parent", np.int32),
        ("child", np.int32),  # the newest
        ("sibling", np.int32),
        ("move", np.int16),
        ("untried", np.int16),  # the likeliest move without a child
        ("untried_prior", np.float32),
        ("log_mass", np.float32),  # turns the node's logits into log priors
        ("prior", np.float32),
        ("gumbel", np.float32),  # noise plus logit, at the children of a Gumbel root
        ("visits", np.int32),
        ("pending", np.int32),  # simulations through here that await their evaluation
        ("value_sum", np.float64),
        ("square_sum", np.float64),  # of the values
        ("score_sum", np.float64),
        ("value", np.float32),  # the evaluator's, or the exact one once proven
        ("reward", np.float32),  # of the move into the node
        ("rank", np.float32),
        ("regret", np.float32),
        ("mover", np.int8),  # the colour that made the move; at a new root, the colour to move
        ("to_move", np.int8),  # known once a simulation has reached the node
        ("status", np.int8),
        ("proven", np.bool_),
    ],
    align=True,
)


class Space(Protocol):
    """What is searched: a type of state and a number of moves. `Rules` are one."""

    @property
    def state(self) -> np.dtype[np.void]: ...
    @property
    def moves(self) -> int: ...


class Forest(NamedTuple):
    """Trees that are searched in step."""

    roots: Array  # [trees] of states
    nodes: Array  # [trees, capacity] of NODE; a child comes after its parent
    logits: Array  # [trees, capacity, moves]; -inf where a move is ruled out or has its child
    sizes: Array  # [trees], nodes in use
    budgets: Array  # [trees], simulations still to start
    lowest_q: Array  # [trees], kept only in a single-player task
    highest_q: Array

    @classmethod
    def allocate(cls, space: Space, trees: int, capacity: int) -> Self:
        return cls(
            roots=np.zeros(trees, space.state),
            nodes=np.zeros((trees, capacity), NODE),
            logits=np.zeros((trees, capacity, space.moves), np.float32),
            sizes=np.zeros(trees, np.int64),
            budgets=np.zeros(trees, np.int64),
            lowest_q=np.zeros(trees),
            highest_q=np.zeros(trees),
        )

    @staticmethod
    def node_bytes(space: Space) -> int:
        return NODE.itemsize + 4 * space.moves


@inner
def mean_value(node: Node) -> float:
    """The Q of the move into the node."""
    return float(node.value if node.proven else node.value_sum / node.visits)


@inner
def other_side(node: Node, value: Any) -> Any:
    """A value for the node's mover as one for its side to move, or the reverse. They may be one side."""
    return value if node.mover == node.to_move else -value


@inner
def _add_node(forest: Forest, tree: int, parent: int, move: int, mover: int) -> int:
    index: int = forest.sizes[tree]
    forest.sizes[tree] += 1
    node = forest.nodes[tree, index]
    node.parent = parent
    node.move = move
    node.mover = mover
    node.status = FRESH
    node.proven = False
    node.child = node.sibling = node.untried = NONE
    node.visits = node.pending = node.value_sum = node.square_sum = node.score_sum = node.reward = 0
    return index


@compiled
def clear_trees(forest: Forest) -> None:
    """Leave each tree with nothing but a root, for its state in `roots`."""
    for tree in range(len(forest.sizes)):
        forest.sizes[tree] = 0
        forest.lowest_q[tree] = np.inf
        forest.highest_q[tree] = -np.inf
        _add_node(forest, tree, NONE, NONE, forest.roots[tree].to_move)


@inner
def _find_untried(node: Node, logits: Array) -> None:
    best = np.float32(-np.inf)
    untried = NONE
    for move in range(len(logits)):
        if logits[move] > best:
            best = logits[move]
            untried = move
    node.untried = untried
    node.untried_prior = np.exp(best - node.log_mass)


@inner
def open_node(node: Node, logits: Array) -> None:
    """Work out the priors. That waits until a simulation passes through, which most leaves never see."""
    node.log_mass = 0
    _find_untried(node, logits)
    best = logits[node.untried]
    mass = np.float32(0)
    for move in range(len(logits)):
        if logits[move] > -np.inf:
            mass += np.exp(logits[move] - best)
    node.log_mass = best + np.log(mass)
    node.untried_prior = 1 / mass
    node.status = OPENED


@inner
def add_child(forest: Forest, tree: int, parent: int, move: int) -> int:
    node = forest.nodes[tree, parent]
    logits = forest.logits[tree, parent]
    index = _add_node(forest, tree, parent, move, node.to_move)
    child = forest.nodes[tree, index]
    child.prior = np.exp(logits[move] - node.log_mass)
    child.sibling = node.child
    node.child = index
    logits[move] = -np.inf
    if move == node.untried:
        _find_untried(node, logits)
    return index


def keep_subtree(forest: Forest, tree: int, top: int) -> None:
    """Make node `top` the root, and free every node that is not below it."""
    new_numbers = np.full(forest.sizes[tree], NONE, np.int32)
    forest.sizes[tree] = _move_subtree(forest.nodes[tree], forest.logits[tree], top, new_numbers)


@compiled
def _move_subtree(nodes: Array, logits: Array, top: int, new_numbers: Array) -> int:
    """Move it to the front, in place and in order, and return its size."""
    size = 0
    for index in range(top, len(new_numbers)):
        if index == top or new_numbers[nodes[index].parent] != NONE:
            new_numbers[index] = size
            nodes[size] = nodes[index]
            copy_array(logits[index], logits[size])
            size += 1
    for index in range(size):
        node = nodes[index]
        node.parent = _renumbered(node.parent, new_numbers)
        node.child = _renumbered(node.child, new_numbers)
        node.sibling = _renumbered(node.sibling, new_numbers)
    return size


@inner
def _renumbered(link: int, new_numbers: Array) -> int:
    return NONE if link == NONE else int(new_numbers[link])


def children(nodes: Array, parent: int) -> list[int]:
    found = []
    child = int(nodes["child"][parent])
    while child != NONE:
        found.append(child)
        child = int(nodes["sibling"][child])
    return found


def child_by_move(nodes: Array, parent: int, move: int) -> int:
    """NONE if the move has not been tried."""
    return next((child for child in children(nodes, parent) if nodes["move"][child] == move), NONE)


def priors_at(forest: Forest, tree: int, index: int) -> Array:
    """[moves], up to a common factor."""
    nodes = forest.nodes[tree]
    logits = forest.logits[tree, index].astype(np.float64)
    tried = children(nodes, index)
    priors = np.exp(logits - (nodes["log_mass"][index] if tried else logits.max()))
    priors[nodes["move"][tried]] = nodes["prior"][tried]
    return np.asarray(priors)


def line_to(nodes: Array, index: int) -> list[int]:
    """The moves from the root to a node."""
    line = []
    while index != ROOT:
        line.append(int(nodes["move"][index]))
        index = nodes["parent"][index]
    return line[::-1]
