"""What self-play records of each search, and how deep it searches."""

import math

import numpy as np
import pytest
from runs import tiny

from fupan.engine import Model, NetworkEvaluator
from fupan.engine.games.position import stack
from fupan.engine.search import Search
from fupan.engine.system.arrays import divergences
from fupan.trainer import Entry, Opening
from fupan.trainer.domains import domain_of
from fupan.weights import shipped_model


@pytest.fixture(scope="module")
def network():
    return NetworkEvaluator(Model.load(shipped_model("hex", 7)), backend="onnxruntime")


def actor_with(*overrides):
    return domain_of(tiny(*overrides)).actor(4, np.random.default_rng(0))


def test_divergence_is_the_targets_mean_log_ratio():
    found = divergences(np.array([[0.5, 0.5, 0]]), np.array([[0.25, 0.5, 0.25]]))
    assert found == pytest.approx([0.5 * math.log(2)], abs=1e-4)


def test_a_step_has_the_networks_own_value_also_where_the_search_proves_another(network):
    games = actor_with("control.method=none").play(network, 160)
    assert any((np.abs(game.steps["value"]) == 1).any() for game in games)
    for game in games:
        states = stack([state.position() for state in game.states()])
        assert game.steps["raw_value"] == pytest.approx(network(states).value, abs=1e-4)
        assert game.steps["surprise"].min() > -1e-3
    assert max(game.steps["surprise"].max() for game in games) > 0.1


def test_only_the_first_move_of_a_restarted_game_gets_the_deep_search(network, monkeypatch):
    budgets, run_search = [], Search.run

    def watched(self, states, simulations, allowed):
        budgets.append(simulations.tolist())
        return run_search(self, states, simulations, allowed)

    monkeypatch.setattr(Search, "run", watched)
    deep = ("control.first_simulations=40", "control.restart_rate=0.5", "search.decided_full_rate=1")
    actor = actor_with("control.method=gevc", *deep)
    actor.control.offer(Entry(Opening(actor.rules, (5,)), 1, 1))
    actor.play(network, 16)
    restarted = [game.episode.restarted for game in actor.games]
    assert len(set(restarted)) == 2
    assert budgets == [[40 if each else 6 for each in restarted], [6] * 8]


def test_a_restart_is_not_deep_without_first_simulations(network):
    actor = actor_with("control.method=gevc", "control.restart_rate=1")
    actor.control.offer(Entry(Opening(actor.rules, (5,)), 1, 1))
    actor.play(network, 8)
    episodes = [game.episode for game in actor.games]
    assert [(each.restarted, each.steps["deep"].tolist()) for each in episodes] == [(True, [False])] * 8
