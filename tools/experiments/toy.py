"""RGSC's toy (section 4.1 and appendix D): Q-learning on a binary tree, with three ways to choose a start.

Nodes are numbered as in a heap: the root is 1, and the children of n are 2n and 2n + 1. An action is known
by the child that it leads to.
"""

import random
from collections import deque
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.tools.experiments.figures import draw_band, save
from fupan.tools.experiments.intervals import with_margin
from fupan.tools.report.charts import colour

LEVELS = (5, 6)
METHODS = {"none": "No search control", "random": "Random", "regret": "Regret"}
LEARNING_RATE = EPSILON = DISCOUNT = 0.1
RESTART_RATE, BUFFER_GAMES = 0.5, 100
EVALUATE_EVERY, EVALUATION_GAMES = 100, 6000


class Learner:
    def __init__(self, chances: list[float], method: str, rng: random.Random) -> None:
        """`chances` has each leaf's probability of a reward."""
        self.leaves, self._chances, self._method, self._rng = len(chances), chances, method, rng
        self.q = [0.0] * 2 * self.leaves
        self.regrets = [0.0] * self.leaves
        self._estimates = [0.0] * 2 * self.leaves  # what Q would be if the rewards seen so far were the truth
        self._tries = [0] * self.leaves
        self._buffer: deque[int] = deque(maxlen=BUFFER_GAMES * (self.leaves.bit_length() - 1))

    def _start(self) -> int:
        if self._method == "none" or not self._buffer or self._rng.random() >= RESTART_RATE:
            return 1
        if self._method == "regret" and any(self.regrets):
            return self._rng.choices(range(self.leaves), self.regrets)[0]
        return self._rng.choice(self._buffer)

    def play(self) -> None:
        path, q = [self._start()], self.q
        while (node := path[-1]) < self.leaves:
            exploring = self._rng.random() < EPSILON or q[2 * node] == q[2 * node + 1]
            path.append(2 * node + (self._rng.random() < 0.5 if exploring else q[2 * node + 1] > q[2 * node]))
        self.learn(path, float(self._rng.random() < self._chances[path[-1] - self.leaves]))

    def learn(self, path: list[int], reward: float) -> None:
        q, estimates, leaf = self.q, self._estimates, path[-1]
        for child in path[1:]:
            target = reward if child == leaf else DISCOUNT * max(q[2 * child], q[2 * child + 1])
            q[child] += LEARNING_RATE * (target - q[child])
        self._tries[leaf - self.leaves] += 1
        estimates[leaf] += (reward - estimates[leaf]) / self._tries[leaf - self.leaves]
        child = leaf
        while node := child // 2:
            best = max(estimates[2 * node], estimates[2 * node + 1])
            estimates[node] = DISCOUNT * best
            if node >= path[0]:
                self.regrets[node] = abs(best - q[child])
            child = node
        self._buffer.extend(path[:-1])

    def greedy_chance(self, node: int = 1) -> float:
        """That the greedy policy, which breaks ties at random, is rewarded."""
        if node >= self.leaves:
            return self._chances[node - self.leaves]
        best = [child for child in (2 * node, 2 * node + 1) if self.q[child] >= self.q[child ^ 1]]
        return sum(map(self.greedy_chance, best)) / len(best)


def optimal_q(chances: list[float]) -> Array:
    """By node, as `Learner.q` is. The first two entries stand for no action."""
    q = np.array([0.0] * len(chances) + chances)
    for node in range(len(chances) - 1, 1, -1):
        q[node] = DISCOUNT * max(q[2 * node], q[2 * node + 1])
    return q


def learning_curve(levels: int, method: str, seed: int, iterations: int) -> Array:
    """[evaluations, 2]: the mean reward, and the squared error of the root's Q. The seed makes the tree."""
    rng = np.random.default_rng([levels, seed])
    chances = rng.permutation(np.append(rng.random(2**levels - 1), 1)).tolist()
    learner, best, curve = Learner(chances, method, random.Random(seed)), optimal_q(chances), []
    for iteration in range(1, iterations + 1):
        learner.play()
        if iteration % EVALUATE_EVERY == 0:
            wins = rng.binomial(EVALUATION_GAMES, learner.greedy_chance())
            curve.append((wins / EVALUATION_GAMES, (max(learner.q[2:4]) - best[2:4].max()) ** 2))
    return np.array(curve)


def _draw(curves: dict[tuple[int, str], Array], out: Path) -> None:
    figure = Figure((12, 3.2), layout="constrained")
    panels = figure.subplots(1, 2 * len(LEVELS))
    for (levels, method), samples in curves.items():
        across, shade = (
            EVALUATE_EVERY * np.arange(1, samples.shape[1] + 1),
            colour(list(METHODS).index(method)),
        )
        for column, title in enumerate(("mean reward", "root's squared error")):
            axes = panels[index := 2 * LEVELS.index(levels) + column]
            draw_band(axes, across, samples[..., column], shade, None if index else METHODS[method])
            axes.set_title(f"({'abcd'[index]}) {levels} levels: {title}", fontsize=10, pad=14)
            axes.set_xlabel("iterations")
    figure.legend(loc="outside lower center", ncols=len(METHODS), frameon=False)
    save(figure, out)


def run_toy(
    out: Path | str,
    seeds: int = 25,
    iterations: int = 6000,
    on_curve: Callable[[int], None] = lambda done: None,
) -> list[dict[str, Any]]:
    """Draw the figure. Returns the last evaluation of each method, as means with their 95% margins."""
    if (out := Path(out)).suffix.lower() not in (".png", ".svg", ".pdf"):
        raise FupanError(f"the figure's name must end in .png, .svg or .pdf, and {out} does not")
    curves, rows = {}, []
    for levels in LEVELS:
        for method in METHODS:
            samples = np.array([learning_curve(levels, method, seed, iterations) for seed in range(seeds)])
            curves[levels, method] = samples
            reward, error = np.transpose(with_margin(samples[:, -1])).tolist()
            rows.append({"levels": levels, "method": method, "reward": reward, "error": error})
            on_curve(len(rows))
    _draw(curves, out)
    return rows
