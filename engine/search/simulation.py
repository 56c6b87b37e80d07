"""The two compiled halves of a search step: descend to a batch of leaves, then back their values up."""

from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import State
from fupan.engine.search.backup import add_virtual_loss, back_up, pass_up_proof, widen_q_range
from fupan.engine.search.evaluation import Evaluation
from fupan.engine.search.gumbel import select_candidate
from fupan.engine.search.selection import (
    QTransform,
    min_max_transform,
    select_biased,
    select_puct,
    select_ucb1,
)
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.tree import (
    EVALUATED,
    FRESH,
    NONE,
    OPENED,
    ROOT,
    TERMINAL,
    WAITING,
    Forest,
    Space,
    add_child,
    open_node,
    other_side,
)
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

PUCT, GUMBEL, UCT, BIASED = range(4)
RULED_OUT = np.float32(-np.inf)
LOWEST_LOGIT = np.float32(-1e4)
"""Of a move that is not ruled out."""


class Parameters(NamedTuple):
    """The search's settings, in a form that compiled code can read."""

    algorithm: int
    leaves_per_tree: int
    solver: bool
    value_scale: float
    score_weight: float
    single_player: bool
    discount: float
    least_span: float
    policy_temperature: float
    schedules: Array  # [trees, simulations], from `gumbel.sequential_halving`

    @classmethod
    def of(cls, settings: SearchSettings, trees: int, simulations: int) -> Self:
        return cls(
            algorithm={"puct": PUCT, "gumbel": GUMBEL, "uct": UCT, "biased": BIASED}[settings.algorithm],
            leaves_per_tree=settings.leaves_per_tree,
            solver=settings.solver,
            value_scale=float(settings.value_scale),
            score_weight=float(settings.score_weight),
            single_player=settings.discount is not None,
            discount=1.0 if settings.discount is None else float(settings.discount),
            least_span=float(settings.least_span),
            policy_temperature=float(settings.policy_temperature),
            schedules=np.zeros((trees, simulations if settings.algorithm == "gumbel" else 0), np.int32),
        )


class Leaves(NamedTuple):
    """The batch that awaits evaluation."""

    states: Array  # [batch]
    trees: Array  # [batch]
    nodes: Array  # [batch]
    sensible: Array  # [batch, moves]

    @classmethod
    def allocate(cls, space: Space, batch: int) -> Self:
        return cls(
            states=np.zeros(batch, space.state),
            trees=np.zeros(batch, np.int64),
            nodes=np.zeros(batch, np.int64),
            sensible=np.zeros((batch, space.moves), np.bool_),
        )


@inner
def q_transform(forest: Forest, tree: int, parameters: Parameters) -> QTransform:
    """A task's values are scaled by the lowest and highest in the tree. A game's need no scaling."""
    if parameters.single_player:
        return min_max_transform(forest.lowest_q[tree], forest.highest_q[tree], parameters.least_span)
    return QTransform(0.0, 1.0, parameters.score_weight)


@inner
def _descend(forest: Forest, tree: int, parameters: Parameters, state: State) -> int:
    """Walk from the root to a node that is new, waiting or proven, playing the moves on `state`."""
    nodes = forest.nodes[tree]
    transform = q_transform(forest, tree, parameters)
    index = ROOT
    while EVALUATED <= nodes[index].status <= OPENED and (index == ROOT or not nodes[index].proven):
        node = nodes[index]
        if node.status == EVALUATED:
            open_node(node, forest.logits[tree, index])
        if parameters.algorithm == GUMBEL and index == ROOT:
            child = select_candidate(nodes, parameters.schedules[tree], parameters.value_scale, transform)
        elif parameters.algorithm == UCT:
            child = select_ucb1(nodes, node)
        elif parameters.algorithm == BIASED:
            child = select_biased(nodes, node)
        else:
            child = select_puct(nodes, node, transform, parameters.single_player, parameters.solver)
        index = add_child(forest, tree, index, node.untried) if child == NONE else child
        dispatch.play(state, nodes[index].move)
    nodes[index].to_move = state.to_move
    return index


@inner
def _end_game(nodes: Array, index: int, state: State, parameters: Parameters) -> None:
    """Finish a simulation that is the first to reach this end of the game."""
    leaf = nodes[index]
    score = dispatch.score(state) * leaf.mover
    leaf.status = TERMINAL
    leaf.proven = True
    leaf.value = np.sign(score)
    if parameters.solver:
        pass_up_proof(nodes, index)
    back_up(nodes, index, score, parameters.discount, False)


@compiled
def gather_leaves(forest: Forest, parameters: Parameters, leaves: Leaves) -> int:
    """Fill `leaves` and return how many there are. Simulations that need no evaluation finish here."""
    count = 0
    for tree in range(len(forest.roots)):
        nodes = forest.nodes[tree]
        most = count + parameters.leaves_per_tree
        while forest.budgets[tree] > 0 and count < most:
            if forest.sizes[tree] == len(nodes):
                forest.budgets[tree] = 0
                break
            dispatch.copy_state(forest.roots, tree, leaves.states, count)
            state = leaves.states[count]
            index = _descend(forest, tree, parameters, state)
            leaf = nodes[index]
            if leaf.status == WAITING:
                break
            if index != ROOT:  # Evaluating the root costs no simulation.
                forest.budgets[tree] -= 1
            if leaf.status != FRESH:
                back_up(nodes, index, leaf.score_sum / leaf.visits, parameters.discount, False)
            elif state.over and index != ROOT:
                _end_game(nodes, index, state, parameters)
            else:
                leaf.status = WAITING
                add_virtual_loss(nodes, index)
                leaves.trees[count] = tree
                leaves.nodes[count] = index
                dispatch.mark_sensible(state, leaves.sensible[count])
                count += 1
    return count


@inner
def _keep_policy(logits: Array, sensible: Array, temperature: float, kept: Array) -> None:
    """The floor also catches NaN, so that priors are uniform when the evaluator leaves no mass."""
    scale = np.float32(1 / temperature)
    for move in range(len(kept)):
        logit = scale * np.float32(logits[move])
        floored = logit if logit > LOWEST_LOGIT else LOWEST_LOGIT
        kept[move] = floored if sensible[move] else RULED_OUT


@compiled
def expand_leaves(forest: Forest, parameters: Parameters, leaves: Leaves, evaluation: Evaluation) -> None:
    """Give the gathered leaves their evaluations, and back those up."""
    for row in range(len(evaluation.value)):
        tree = leaves.trees[row]
        index = leaves.nodes[row]
        logits = forest.logits[tree, index]
        _keep_policy(evaluation.logits[row], leaves.sensible[row], parameters.policy_temperature, logits)
        leaf = forest.nodes[tree, index]
        leaf.status = EVALUATED
        leaf.value = other_side(leaf, evaluation.value[row])
        leaf.rank = evaluation.rank[row]
        leaf.regret = evaluation.regret[row]
        score = other_side(leaf, evaluation.score[row])
        back_up(forest.nodes[tree], index, score, parameters.discount, True)
        if parameters.single_player:
            widen_q_range(forest, tree, index)
