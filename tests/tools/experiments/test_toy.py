import random

import pytest
from PIL import Image

from fupan.tools.experiments import toy
from fupan.tools.experiments.binary_tree import QLearner, optimal_q


def test_the_toys_optimal_values_shrink_tenfold_with_each_level():
    assert optimal_q([0.2, 0.5, 1, 0])[2:] == pytest.approx([0.05, 0.1, 0.2, 0.5, 1, 0])


def test_the_toy_learns_by_q_learning_and_regrets_what_q_has_yet_to_learn():
    learner = QLearner([0.2, 0.5, 1, 0], "regret", random.Random(0))
    assert learner.greedy_chance() == pytest.approx(1.7 / 4)
    for _ in range(2):
        learner.learn([1, 2, 5], 1)
    assert (learner.q[2], learner.q[5], learner.greedy_chance()) == pytest.approx((0.001, 0.19, 0.5))
    assert learner.regrets == pytest.approx([0, 0.1 - 0.001, 1 - 0.19, 0])


def test_the_toy_draws_its_figure(tmp_path):
    rows = toy.run_toy(tmp_path / "toy.png", seeds=3, iterations=300)
    assert Image.open(tmp_path / "toy.png").size == (1080, 288)
    assert len(rows) == 6 and all(0 < row["reward"][0] <= 1 for row in rows)
