"""Q-learning on a binary tree whose leaves give rewards by chance (RGSC, section 4.1 and appendix D).

Nodes are numbered as in a heap: the root is 1, and the children of n are 2n and 2n + 1. So in a tree with
L leaves, the first leaf is node L. An action is known by the child that it leads to.
"""

import random
from collections import deque
from collections.abc import Sequence
from itertools import pairwise

ROOT = 1
LEARNING_RATE = 0.1
EPSILON = 0.1
DISCOUNT = 0.1
RESTART_RATE = 0.5
BUFFER_GAMES = 100


def children(node: int) -> tuple[int, int]:
    return 2 * node, 2 * node + 1


def state_value(q: Sequence[float], node: int) -> float:
    """That of the better action at an inner node."""
    left, right = children(node)
    return max(q[left], q[right])


def optimal_q(chances: list[float]) -> list[float]:
    """By node, given each leaf's chance of a reward. The first two entries stand for no action."""
    leaves = len(chances)
    q = [0.0] * leaves + chances
    for node in range(leaves - 1, ROOT, -1):
        q[node] = DISCOUNT * state_value(q, node)
    return q


class QLearner:
    """An ε-greedy learner. Its `method` of choosing where a game starts is none, random or regret."""

    def __init__(self, chances: list[float], method: str, rng: random.Random) -> None:
        """`chances` has each leaf's probability of a reward."""
        leaves = len(chances)
        levels = leaves.bit_length() - 1
        self._first_leaf = leaves
        self._chances = dict(enumerate(chances, self._first_leaf))
        self._method = method
        self._rng = rng
        self.q = [0.0] * (2 * leaves)
        self.regrets = [0.0] * leaves  # of the inner nodes
        self._estimates = [0.0] * (2 * leaves)  # what Q would be if the rewards seen so far were the truth
        self._tries = dict.fromkeys(self._chances, 0)
        self._buffer: deque[int] = deque(maxlen=BUFFER_GAMES * levels)  # the states of recent games

    def play(self) -> None:
        """Play one game and learn from it."""
        path = [self._start()]
        while path[-1] < self._first_leaf:
            path.append(self._act(path[-1]))
        rewarded = self._rng.random() < self._chances[path[-1]]
        self.learn(path, float(rewarded))

    def _start(self) -> int:
        if self._method == "none" or not self._buffer or self._rng.random() >= RESTART_RATE:
            return ROOT
        if self._method == "regret" and any(self.regrets):
            (node,) = self._rng.choices(range(self._first_leaf), weights=self.regrets)
            return node
        return self._rng.choice(self._buffer)

    def _act(self, node: int) -> int:
        left, right = children(node)
        if self._rng.random() < EPSILON or self.q[left] == self.q[right]:
            return right if self._rng.random() < 0.5 else left
        return right if self.q[right] > self.q[left] else left

    def learn(self, path: list[int], reward: float) -> None:
        """From a game that went along `path` to a leaf."""
        self._update_q(path, reward)
        self._update_estimates(path[-1], reward)
        for node, child in pairwise(path):
            self.regrets[node] = abs(state_value(self._estimates, node) - self.q[child])
        self._buffer.extend(path[:-1])

    def _update_q(self, path: list[int], reward: float) -> None:
        for child in path[1:]:
            target = reward if child == path[-1] else DISCOUNT * state_value(self.q, child)
            self.q[child] += LEARNING_RATE * (target - self.q[child])

    def _update_estimates(self, leaf: int, reward: float) -> None:
        """Take the reward into the leaf's mean, and back that up to the root."""
        self._tries[leaf] += 1
        self._estimates[leaf] += (reward - self._estimates[leaf]) / self._tries[leaf]
        node = leaf
        while node > ROOT:
            node //= 2
            self._estimates[node] = DISCOUNT * state_value(self._estimates, node)

    def greedy_chance(self, node: int = ROOT) -> float:
        """That the greedy policy, which breaks ties at random, is rewarded."""
        if node >= self._first_leaf:
            return self._chances[node]
        best = [child for child in children(node) if self.q[child] == state_value(self.q, node)]
        return sum(map(self.greedy_chance, best)) / len(best)
