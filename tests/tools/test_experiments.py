import random

import pytest
from PIL import Image
from runs import tiny_task

from fupan.engine import FupanError
from fupan.gtp import EngineSettings
from fupan.gtp.agent import Agent
from fupan.tools import score
from fupan.tools.experiments import toy
from fupan.trainer import train


def test_the_toys_optimal_values_shrink_tenfold_with_each_level():
    assert toy.optimal_q([0.2, 0.5, 1, 0])[2:] == pytest.approx([0.05, 0.1, 0.2, 0.5, 1, 0])


def test_the_toy_learns_by_q_learning_and_regrets_what_q_has_yet_to_learn():
    learner = toy.Learner([0.2, 0.5, 1, 0], "regret", random.Random(0))
    assert learner.greedy_chance() == pytest.approx(1.7 / 4)
    for _ in range(2):
        learner.learn([1, 2, 5], 1)
    assert (learner.q[2], learner.q[5], learner.greedy_chance()) == pytest.approx((0.001, 0.19, 0.5))
    assert learner.regrets == pytest.approx([0, 0.1 - 0.001, 1 - 0.19, 0])


def test_the_toy_draws_its_figure(tmp_path):
    rows = toy.run_toy(tmp_path / "toy.png", seeds=3, iterations=300)
    assert Image.open(tmp_path / "toy.png").size == (1080, 288)
    assert len(rows) == 6 and all(0 < row["reward"][0] <= 1 for row in rows)


def test_random_play_in_cartpole_scores_its_well_known_22():
    low, high = score(None, "CartPole-v1", episodes=200)["interval"]
    assert low < 22.2 < high < 26


def test_an_agent_is_scored_and_filmed_and_is_no_gtp_engine(trained_run, tmp_path):
    run = train(tiny_task(), tmp_path / "run")
    result = score(run.path, episodes=3, gif=tmp_path / "film.gif")
    assert result == score(run.path, episodes=3)
    assert 3 < Image.open(tmp_path / "film.gif").n_frames <= result["returns"][0]
    with pytest.raises(FupanError, match="fupan score"):
        Agent(EngineSettings(run.path))
    with pytest.raises(FupanError, match="fupan match"):
        score(trained_run.path)
