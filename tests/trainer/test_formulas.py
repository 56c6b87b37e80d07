"""The formulas of docs/methods.md, against hand computations and the papers' worked examples."""

from collections import Counter
from math import log

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st
from runs import tiny
from torch import tensor

from fupan.trainer.config.schedules import progressive_simulations, simulations_at
from fupan.trainer.config.sections import LossSettings
from fupan.trainer.data import targets as returns
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.learning import losses
from fupan.trainer.networks import muzero, scalars
from fupan.trainer.replay import weighting
from fupan.trainer.selfplay import exploration
from fupan.trainer.tasks import targets as task_targets
from fupan.trainer.tasks.network import ValuePrefix
from fupan.trainer.tasks.segments import Bookmark, Segment

A = np.array


def test_progressive_simulation_follows_the_papers_worked_schedule():
    """MiniZero, section III-C. It names the iterations at 200, 100, 3 and 2; the others are by hand."""
    schedule = progressive_simulations(300, 4800, 2, 200)
    assert schedule[290:] == (200,) * 10 and schedule[279:290] == (100,) * 11
    assert schedule[135:220] == (3,) * 85 and schedule[:135] == (2,) * 135
    assert Counter(schedule[220:279]) == {50: 11, 25: 13, 12: 15, 6: 20}


@given(st.integers(1, 60), st.integers(1, 4), st.integers(0, 30), st.integers(0, 90))
def test_a_schedule_rises_and_spends_exactly_its_budget(iterations, least, more, most):
    mean, most = least + more, least + more + most
    schedule = progressive_simulations(iterations, iterations * mean, least, most)
    assert (len(schedule), sum(schedule), list(schedule)) == (iterations, iterations * mean, sorted(schedule))
    assert least <= schedule[0] <= schedule[-1] <= most


def test_a_run_that_outlasts_its_schedule_keeps_the_last_number():
    settings = tiny("search.simulations=16", "progression.iterations=300")
    assert [simulations_at(n, settings) for n in (1, 290, 300, 999)] == [2, 100, 200, 200]


def test_values_are_squashed_by_the_square_root_and_come_back():
    values = tensor([0, 3, -8, 9999.0])
    assert scalars.squashed(values).tolist() == pytest.approx([0, 1.003, -2.008, 108.999])
    assert scalars.unsquashed(scalars.squashed(values)).tolist() == pytest.approx(values.tolist(), 1e-5, 1e-6)


def test_two_hot_shares_a_value_between_its_neighbours():
    """h(5.25) = 1.50525, and h(-99) lies beyond the last bin."""
    expected = A([[0, 0, 0, 0.49475, 0.50525], [1, 0, 0, 0, 0]])
    assert scalars.two_hot(tensor([5.25, -99]), 5).numpy() == pytest.approx(expected, abs=1e-6)
    assert scalars.expectation(tensor(expected[:1]).log(), 5).item() == pytest.approx(5.25, abs=1e-4)
    logits = tensor([[0, 0, 0, 0, log(4)]])
    assert losses.binned_loss(logits, tensor([5.25])).item() == pytest.approx(
        0.49475 * log(8) + 0.50525 * log(2)
    )


def test_a_hidden_state_is_scaled_by_itself_and_passes_half_its_gradient_back():
    hidden = tensor([[1.0, 2, 5], [0, -2, 2]], requires_grad=True)
    assert muzero.min_max_scaled(hidden).detach().numpy() == pytest.approx(
        A([[0, 0.25, 1], [0.5, 0, 1]]), abs=1e-4
    )
    (halved := muzero.with_half_gradient(hidden)).sum().backward()
    assert torch.equal(halved, hidden) and set(hidden.grad.ravel().tolist()) == {0.5}


def test_unrolled_steps_count_for_one_kth_each_and_samples_by_their_weights():
    policy = {"policy": torch.zeros(2, 1)}
    heads = [policy | {"value": tensor([error, 0.0])} for error in (1, 2, 4)]
    targets = [policy | {"value": torch.zeros(2), "weight": tensor([1.0, 3])}] * 3
    assert losses.losses(heads, targets, LossSettings())["value"] == (1 + (4 + 16) / 2) / 4


def test_the_value_prefix_gives_the_search_differences_and_starts_afresh_at_its_horizon():
    """With a head that always predicts a sum of 3, only the first step of each horizon earns anything."""
    prefix, rewards = ValuePrefix(4, 5, horizon=2), []
    prefix.head[-1].bias.data = scalars.two_hot(tensor([3.0]), 5)[0].log()
    memory = torch.zeros(1, prefix.memory)
    for _ in range(5):
        heads, memory = prefix(torch.ones(1, 4), memory)
        rewards.append(heads["reward"].item())
    assert rewards == pytest.approx([3, 0, 3, 0, 3], abs=1e-4)


def test_the_consistency_loss_is_one_less_the_cosine():
    loss = losses.consistency_loss(tensor([[[3.0, 4], [1, 0]]]), tensor([[[2.0, 0], [-5, 0]]]))
    assert loss.item() == pytest.approx(1 - (0.6 - 1) / 2)


def test_n_step_returns_stop_where_the_rewards_do():
    found = task_targets.n_step_returns(A([[1, 2, 4], [1, 2, 4]]), A([3, 1]), A([8, 8]), 0.5)
    assert found.tolist() == [1 + 1 + 1 + 1, 1 + 4]


def test_a_tasks_regret_is_against_n_step_returns():
    """The returns are 2 + 1 and 8, which squash to 1 and 2. The search's 0 and 99 squash to 0 and 9."""
    steps = np.zeros(2, STEP)
    steps["reward"], steps["worth"], steps["value"] = [2, 8], [0, 2], [0, 99]
    stretch = Segment(Bookmark(), False, steps, np.zeros((2, 2)), discount=0.5, horizon=1)
    assert stretch.regrets() == pytest.approx([(1 + 2**2) / 2, 2**2])


def test_the_window_target_weighs_near_states_more_and_minds_the_mover():
    target = returns.window_target(
        A([[9, -0.5, 0.2, -0.1, 1]]), A([[1, -1, 1, 1, -1]]), A([[0, 1, 1, 1, 1]]), 0.1
    )
    assert target == pytest.approx([(0.9 * 0.5 + 0.2 - 0.9 * 0.1 - 0.8) / 3.6])


@pytest.mark.parametrize(("discount", "estimates"), [(1, (5, 1 + 6, 3 + 8)), (0.5, (5, 1 + 3, 2 + 2))])
def test_the_reward_aware_target_adds_the_rewards_on_the_way(discount, estimates):
    target = task_targets.reward_aware_target(A([[5, 6, 8]]), A([[1, 2, 7]]), A([[1, 1, 1]]), 0.1, discount)
    assert target == pytest.approx([np.dot([1, 0.9, 0.8], estimates) / 2.7])


def test_the_path_loss_is_the_squared_distance_to_its_target():
    heads = {"policy": torch.zeros(1, 1), "value": tensor([0.5])}
    targets = heads | {"path": tensor([-0.25]), "weight": torch.ones(1)}
    assert losses.losses([heads], [targets], LossSettings())["path"] == 0.5625


def test_durations_are_weighed_against_their_moving_average():
    durations = weighting.Durations()
    assert [durations.weigh(each) for each in (10, 49)] == pytest.approx([1, 30 / 49])  # 10 + 39 / 1.95


def test_prioritised_replay_draws_by_a_power_and_corrects_for_it():
    chances = weighting.draw_probabilities(A([1.0, 4, 9]), 0.5)
    assert chances == pytest.approx([1 / 6, 2 / 6, 3 / 6])
    assert weighting.priority_corrections(chances, 3, 0.5) == pytest.approx([1, 0.5**0.5, 3**-0.5])


def test_a_priority_is_the_gap_in_the_policy_or_in_the_value():
    heads = {"policy": tensor([[log(3), 0, 9]]), "value": tensor([1.0])}
    targets = {
        "policy": tensor([[0.5, 0.5, 0]]),
        "sensible": tensor([[True, True, False]]),
        "value": tensor([3.0]),
    }
    assert [losses.priorities(heads, targets, each).item() for each in ("policy", "value")] == pytest.approx(
        [0.5, 2]
    )
    assert exploration.policy_gap(A([[0.5, 0.5]]), A([[0.75, 0.25]])) == [0.5]


def test_a_share_of_the_moves_comes_from_the_exploring_policy():
    searched, explorer = np.tile([1.0, 0, 0], (9000, 1)), np.tile([0, 0.25, 0.75], (9000, 1))
    moves, chances = exploration.explored_moves(
        np.zeros(9000, int), searched, explorer, 0.1, np.random.default_rng(0)
    )
    assert np.bincount(moves) / 9000 == pytest.approx([0.9, 0.025, 0.075], abs=0.01)
    assert chances == pytest.approx(A([0.9, 0.025, 0.075])[moves])


def test_importance_ratios_multiply_along_a_game_and_are_clipped():
    found = exploration.corrections(A([0.6, 0.6, 0.1, 0, 1]), A([0.4, 0.4, 0.3, 0.1, 1]))
    assert found == pytest.approx([1, 1.5, 2, 0.75, 0.1])


def test_reinforce_raises_the_move_that_led_to_larger_gaps():
    assert returns.discounted_sums(A([1, 2, 4]), 0.5).tolist() == [3, 4, 4]
    logits = torch.zeros(2, 2, requires_grad=True)
    losses.exploration_loss(logits, tensor([0, 0]), tensor([1.0, 0.1]), tensor([3.0, 1])).sum().backward()
    assert logits.grad.tolist() == [[-0.25, 0.25], [1, -1]]  # The ratios are 0.5, and 5 clipped to 2.
