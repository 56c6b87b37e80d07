"""What a simulation leaves along its path: virtual losses, values and proofs."""

from fupan.engine.search.tree import NONE, ROOT, Forest, Node, mean_value, other_side
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner


@inner
def add_virtual_loss(nodes: Array, leaf: int) -> None:
    index = leaf
    while index != NONE:
        nodes[index].pending += 1
        index = nodes[index].parent


@inner
def back_up(nodes: Array, leaf: int, score: float, discount: float, was_pending: bool) -> None:
    """Add the leaf's value, and `score` for its mover, to each node from there to the root."""
    index = leaf
    colour = nodes[leaf].mover
    value = nodes[leaf].value
    while index != NONE:
        node = nodes[index]
        if node.mover != colour:
            colour = node.mover
            value = -value
            score = -score
        value = node.reward + discount * value
        node.visits += 1
        node.pending -= was_pending
        node.value_sum += value
        node.square_sum += value**2
        node.score_sum += score
        index = node.parent


@inner
def widen_q_range(forest: Forest, tree: int, leaf: int) -> None:
    """Take the Qs along the path to `leaf` into the tree's lowest and highest."""
    index = leaf
    while index != ROOT:
        node = forest.nodes[tree, index]
        forest.lowest_q[tree] = min(forest.lowest_q[tree], mean_value(node))
        forest.highest_q[tree] = max(forest.highest_q[tree], mean_value(node))
        index = node.parent


@inner
def _prove(nodes: Array, node: Node) -> bool:
    """A node's value is exact if one move is a proven win, or if every move's value is exact."""
    best = -1.0
    all_proven = node.untried == NONE
    index = node.child
    while index != NONE:
        child = nodes[index]
        if child.proven:
            best = max(best, child.value)
        all_proven &= child.proven
        index = child.sibling
    if all_proven or best == 1:
        node.proven = True
        node.value = other_side(node, best)
    return bool(node.proven)


@inner
def pass_up_proof(nodes: Array, leaf: int) -> None:
    """Prove as many ancestors of a proven leaf as can be (Winands et al., MCTS-Solver)."""
    index = nodes[leaf].parent
    while index != NONE and _prove(nodes, nodes[index]):
        index = nodes[index].parent
