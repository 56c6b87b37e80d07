"""The method of studies/surprise.py, on games whose searches are written by hand."""

from pathlib import Path

import numpy as np
import pytest
from runs import one_game, tiny

from fupan.trainer import Opening
from fupan.trainer.domains import domain_of

METHOD = f"control.method={Path(__file__).parents[3] / 'studies/surprise.py'}:Surprise"


def control(*overrides):
    return tiny(METHOD, "control.restart_rate=1", *overrides).new_control(np.random.default_rng(0))


def game_with(raw_values, restarted=False):
    """Hex's b1, then a1 b2 a2 b3. Each search sees that Black wins, and the network has the `raw_values`."""
    game = one_game()
    game.restarted = restarted
    game.steps["full"] = True
    game.steps["value"] = [-1, 1, -1, 1]
    game.steps["raw_value"] = raw_values
    return game


def test_each_games_worst_state_starts_one_game_and_the_worst_comes_first():
    method = control()
    method.learn(game_with([-1, 0.5, -1, 0.9]))  # (0.5 − 1)² at the second step
    method.learn(game_with([-1, 1, 0, 0.9]))  # (0 + 1)² at the third
    assert [method.choose().moves for _ in range(2)] == [(1, 0, 4), (1, 0)]
    assert method.choose() is None


def test_a_surprising_move_counts_for_a_tenth_of_its_divergence():
    method = control()
    game = game_with([-1, 0.5, -1, 1])
    game.steps["surprise"][3] = 3
    method.learn(game)
    ((moves, regret),) = [(entry["opening"][-1], entry["regret"]) for entry in method.to_json()]
    assert (moves, regret) == ((1, 0, 4, 3), pytest.approx(0.3))


def test_neither_a_restart_nor_a_fast_search_is_offered():
    method = control()
    game = game_with([1, -1, -1, 1], restarted=True)
    game.steps["full"][1] = False
    method.learn(game)
    assert method.choose() is None


def test_a_full_buffer_drops_its_mildest_state_and_survives_a_resume():
    method, resumed = control("control.buffer_size=1"), control()
    method.learn(game_with([-1, 1, 0, 1]))
    method.learn(game_with([-1, 0.5, -1, 1]))
    resumed.restore(method.to_json(), Opening)
    assert (resumed.choose().moves, resumed.choose()) == ((1, 0, 4), None)


def test_an_emphasis_of_nine_makes_one_state_of_four_three_quarters_of_a_batch():
    replay = domain_of(tiny(METHOD, "game.size=3", "control.emphasis=9")).replay()
    game = game_with([0] * 4, restarted=True)
    game.steps["deep"][0] = True
    replay.add(1, [game])
    batch = replay.sample(4000, None, np.random.default_rng(0))
    assert len(replay) == 4
    assert np.bincount(batch.rows) / 4000 == pytest.approx([9 / 12, 1 / 12, 1 / 12, 1 / 12], abs=0.02)
