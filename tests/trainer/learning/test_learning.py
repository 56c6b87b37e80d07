"""Losses, targets and optimisers, against hand computations."""

from math import exp, log

import numpy as np
import pytest
import torch
from runs import one_game, tiny
from torch import tensor

from fupan.engine import Position, Rules
from fupan.engine.encoders import sample_planes
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.trainer.config.schedules import learning_rate
from fupan.trainer.config.sections import LossSettings, OptimizerSettings, ReplaySettings, VarietySettings
from fupan.trainer.data.targets import td_returns
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter
from fupan.trainer.learning.learner import Learner
from fupan.trainer.learning.losses import losses, ownership_loss, policy_loss, ranking_loss, soft_policy_loss
from fupan.trainer.learning.muon import Muon, orthogonalised
from fupan.trainer.replay import window_at
from fupan.trainer.selfplay.variety import fresh_opening, size_at


def test_the_ranking_loss_is_minus_log_of_the_expected_exponential_regret():
    """Scores of ln 3 and 0 restart with probabilities 3/4 and 1/4 (Eq. 3)."""
    assert ranking_loss(tensor([log(3), 0]), tensor([2.0, 0])) == pytest.approx(-log(0.75 * exp(2) + 0.25))


def test_the_ranking_loss_averages_over_groups():
    loss = ranking_loss(tensor([log(3), 0, 5, 5]), tensor([2.0, 0, 1, 1]), group=2)
    assert loss == pytest.approx((-log(0.75 * exp(2) + 0.25) - 1) / 2)


def test_the_ranking_loss_raises_the_score_of_the_higher_regret():
    scores = torch.zeros(2, requires_grad=True)
    ranking_loss(scores, tensor([log(3), 0])).backward()
    assert scores.grad.tolist() == pytest.approx([0.5 - 0.75, 0.5 - 0.25])


def test_the_policy_loss_ignores_moves_that_were_not_considered():
    loss = policy_loss(tensor([[log(3), 0, 9]]), tensor([[0.5, 0.5, 0]]), tensor([[True, True, False]]))
    assert loss == pytest.approx(-(log(0.75) + log(0.25)) / 2)


def test_the_soft_policy_loss_compares_the_fourth_roots():
    logits = tensor([[log(81), 0, 9]])
    loss = soft_policy_loss(logits, tensor([[1 / 17, 16 / 17, 0]]), tensor([[True, True, False]]))
    assert loss == pytest.approx(-(log(3 / 4) + 2 * log(1 / 4)) / 3, rel=1e-5)


def test_value_and_regret_are_regressed():
    policy = {"policy": torch.ones(2, 1), "sensible": torch.ones(2, 1, dtype=torch.bool)}
    heads = policy | {"value": tensor([0.5, 0]), "rank": tensor([0.0, 0]), "regret": tensor([1.0, 1])}
    targets = policy | {"value": tensor([1.0, -1]), "regret": tensor([3.0, 1]), "weight": torch.ones(2)}
    terms = losses([heads], [targets], LossSettings())
    assert (terms["value"], terms["regret"]) == (0.625, 2)


def test_the_ownership_loss_reads_tanh_as_a_probability():
    assert ownership_loss(tensor([[0.5]]).atanh(), tensor([[1.0]])) == pytest.approx(-log(0.75))


def test_td_returns_run_from_the_search_value_to_the_outcome():
    values, movers = np.array([0.2, 0.4]), np.array([-1, 1])
    assert td_returns(values, movers, 1, 0.5) == pytest.approx([0.1 - 0.35, 0.7])
    assert td_returns(values, movers, 1, 1).tolist() == [-1, 1]
    assert td_returns(values, np.array([1, 1]), 1, 0.5) == pytest.approx([0.1 + 0.35, 0.7])


def test_muon_brings_every_singular_value_near_one():
    matrix = torch.zeros(3, 7).diagonal_scatter(tensor([9.0, 1, 0.3]))
    for oriented in (matrix, matrix.T):
        values = torch.linalg.svdvals(orthogonalised(torch.stack([oriented, 1000 * oriented])))
        assert values.flatten().tolist() == pytest.approx([1] * 6, abs=0.33)


def test_muon_moves_each_of_several_matrices_as_it_would_alone():
    torch.manual_seed(0)
    together = [torch.randn(shape) for shape in [(8, 2, 3, 3), (5, 6), (8, 2, 3, 3)]]
    alone = [weights.clone() for weights in together]
    optimizers = [Muon(group, 0.1, 0.9, 0.5) for group in (together, *([weights] for weights in alone))]
    for _ in range(2):
        for first, second in zip(together, alone, strict=True):
            first.grad = second.grad = torch.randn_like(first)
        for optimizer in optimizers:
            optimizer.step()
    torch.testing.assert_close(together, alone)


def test_the_learning_rate_halves_at_its_half_life():
    rates = [learning_rate(OptimizerSettings(learning_rate=0.1, half_life=life), 30) for life in (30, 6, 0)]
    assert rates == pytest.approx([0.05, 0.025, 0.1])


def test_the_window_grows_with_the_run_until_it_is_full():
    assert [window_at(n, ReplaySettings(window=5, growth=0.25)) for n in (1, 2, 5, 6, 100)] == [1, 2, 2, 3, 5]


def test_small_boards_come_first_and_other_sizes_in_between():
    variety = ["first_sizes=[3, 5]", "first_iterations=2", "other_sizes=[9, 11]", "other_every=3"]
    settings = tiny("game.size=7", *(f"variety.{each}" for each in variety))
    assert [size_at(n, settings) for n in range(1, 11)] == [3, 3, 5, 5, 7, 11, 7, 7, 9, 7]


def test_fresh_games_vary_in_their_first_moves_and_komi():
    rng, variety = np.random.default_rng(0), VarietySettings(random_moves=2, komi_spread=2.0)
    openings = [fresh_opening(Rules.of("go", 9), variety, rng) for _ in range(300)]
    assert {len(each.moves) for each in openings} == {0, 1, 2}
    assert np.quantile([each.rules.komi for each in openings], [0.25, 0.5, 0.75]) == pytest.approx(
        [6, 7.5, 9], abs=0.5
    )


@pytest.mark.parametrize(
    "overrides",
    [
        ["optimizer.name=sgd", "network.batch_norm=true"],
        ["optimizer.name=adamw"],
        ["optimizer.precision=bf16"],
    ],
    ids=str,
)
def test_a_network_learns_and_its_export_agrees_with_torch_on_any_size(overrides):
    settings = tiny("optimizer.learning_rate=0.02", *overrides)
    learner, replay, rng = Learner(settings), domain_of(settings).replay(), np.random.default_rng(0)
    exporter = Exporter(learner.network, settings)
    replay.add(1, [one_game()])
    batches = [replay.sample(8, None, rng) for _ in range(45)]
    policy_losses = [step["policy"] for step in learner.steps(batches, iteration=1)]
    assert np.mean(policy_losses[-15:]) < np.mean(policy_losses[:15]) / 2
    model, planes = exporter.export(learner.player, {}), sample_planes(Position(Rules.of("hex", 9)).rules, 5)
    expected = learner.player.eval()(torch.from_numpy(planes))
    for head, output in zip(
        model.info.heads, onnx_session(model.content).run(None, {"planes": planes}), strict=True
    ):
        assert output == pytest.approx(expected[head].detach().numpy(), abs=1e-3)


@pytest.mark.parametrize(("source", "uses_them"), [("", False), ("a fingerprint", True)])
def test_only_a_fine_tuning_learns_other_sizes_through_the_running_statistics(source, uses_them):
    settings = tiny("variety.other_sizes=[3]", f"finetune.source='{source}'")
    replay = domain_of(settings).replay()
    replay.add(1, [one_game(size=3)])
    batch = replay.sample(8, None, np.random.default_rng(0))
    sound, spoiled = Learner(settings), Learner(settings)
    means = spoiled.network.stem[1].running_mean.fill_(5)
    assert (list(spoiled.steps([batch], 1)) != list(sound.steps([batch], 1))) == uses_them
    assert (means == 5).all()
