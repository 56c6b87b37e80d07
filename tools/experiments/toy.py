"""RGSC's toy experiment (its Figure 3): three ways to choose where a game on a binary tree starts."""

import itertools
import random
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError
from fupan.tools.arena.intervals import mean_and_margin
from fupan.tools.experiments.binary_tree import ROOT, QLearner, optimal_q, state_value
from fupan.tools.experiments.figures import draw_band, save_figure
from fupan.tools.report.charts import nth_colour

LEVELS = (5, 6)
METHODS = {"none": "No search control", "random": "Random", "regret": "Regret"}
MEASURES = {"reward": "mean reward", "error": "root's squared error"}
EVALUATE_EVERY = 100
EVALUATION_GAMES = 6000

Curves = dict[tuple[int, str], Array]
"""For each number of levels and method: [seeds, evaluations, measures]."""


def learning_curve(levels: int, method: str, seed: int, iterations: int) -> Array:
    """[evaluations, measures]. The seed makes the tree, in which one leaf is always rewarded."""
    rng = np.random.default_rng([levels, seed])
    chances = rng.permutation(np.append(rng.random(2**levels - 1), 1)).tolist()
    true_value = state_value(optimal_q(chances), ROOT)
    learner = QLearner(chances, method, random.Random(seed))
    curve = []
    for iteration in range(1, iterations + 1):
        learner.play()
        if iteration % EVALUATE_EVERY == 0:
            reward = rng.binomial(EVALUATION_GAMES, learner.greedy_chance()) / EVALUATION_GAMES
            error = (state_value(learner.q, ROOT) - true_value) ** 2
            curve.append((reward, error))
    return np.array(curve)


def run_toy(
    out: Path | str,
    seeds: int = 25,
    iterations: int = 6000,
    on_curve: Callable[[int], None] = lambda done: None,
) -> list[dict[str, Any]]:
    """Draw the figure. Returns the last evaluation of each method, as means with their 95% margins."""
    out = Path(out)
    if out.suffix.lower() not in (".png", ".svg", ".pdf"):
        raise FupanError(f"the figure's name must end in .png, .svg or .pdf, and {out} does not")
    curves: Curves = {}
    for levels, method in itertools.product(LEVELS, METHODS):
        by_seed = [learning_curve(levels, method, seed, iterations) for seed in range(seeds)]
        curves[levels, method] = np.array(by_seed)
        on_curve(len(curves))
    _draw(curves, out)
    return [
        {"levels": levels, "method": method, **_last_evaluation(samples)}
        for (levels, method), samples in curves.items()
    ]


def _last_evaluation(samples: Array) -> dict[str, list[float]]:
    means, margins = mean_and_margin(samples[:, -1])
    return {name: [float(means[index]), float(margins[index])] for index, name in enumerate(MEASURES)}


def _draw(curves: Curves, out: Path) -> None:
    """A panel for each tree and measure, with a band for each method."""
    figure = Figure((12, 3.2), layout="constrained")
    panels = figure.subplots(1, len(LEVELS) * len(MEASURES))
    contents = itertools.product(LEVELS, enumerate(MEASURES.values()))
    for axes, letter, (levels, (measure, title)) in zip(panels, "abcd", contents, strict=True):
        axes.set_title(f"({letter}) {levels} levels: {title}", fontsize=10, pad=14)
        axes.set_xlabel("iterations")
        for index, (method, label) in enumerate(METHODS.items()):
            samples = curves[levels, method][..., measure]
            iterations = EVALUATE_EVERY * np.arange(1, samples.shape[1] + 1)
            draw_band(axes, iterations, samples, nth_colour(index), label)
    lines, labels = panels[0].get_legend_handles_labels()
    figure.legend(lines, labels, loc="outside lower center", ncols=len(METHODS), frameon=False)
    save_figure(figure, out)


def describe_toy(rows: list[dict[str, Any]]) -> str:
    lines = []
    for row in rows:
        reward = "{:.3f} ± {:.3f}".format(*row["reward"])
        error = "{:.1e} ± {:.1e}".format(*row["error"])
        lines.append(
            f"{row['levels']} levels, {row['method']:6}  reward {reward}  root's squared error {error}"
        )
    return "\n".join(lines)
