import numpy as np
import pytest

from fupan.tools.arena.ratings import alpha_rank, alpha_rank_by_colour, bradley_terry
from fupan.tools.arena.sprt import log_likelihood_ratio
from fupan.tools.arena.statistics import agresti_coull, elo


def test_agresti_coull():
    """80 of 100: a centre of 81.92 / 103.84 = 0.7889, and a margin of 1.96 × 0.04005."""
    assert agresti_coull(80, 100) == pytest.approx((0.7104, 0.8674), abs=1e-4)
    assert agresti_coull(10, 10)[1] == 1


def test_elo_is_400_for_odds_of_ten_and_finite_for_a_sweep():
    assert [elo(10 / 11, 110), elo(0.5, 10), elo(0, 50)] == pytest.approx([400, 0, -400 * np.log10(99)])


def test_walds_ratio():
    assert log_likelihood_ratio([1, 1, 0.5, 0], 0, 400) == pytest.approx(
        2.5 * np.log(20 / 11) + 1.5 * np.log(2 / 11)
    )


def test_bradley_terry_recovers_strengths_of_one_two_and_four():
    points = np.array([[0, 10, 6], [20, 0, 10], [24, 20, 0]])
    assert bradley_terry(points, anchor=1, prior_draws=0)[0] == pytest.approx([-120.41, 0, 120.41], abs=0.01)


def test_two_players_margin_is_that_of_the_log_odds():
    margins = bradley_terry(np.array([[0, 25], [75, 0]]), anchor=0, prior_draws=0)[1]
    assert margins == pytest.approx([0, 1.96 * 173.72 * (1 / 25 + 1 / 75) ** 0.5], abs=0.01)


def test_a_player_who_never_lost_has_a_finite_rating():
    assert bradley_terry(np.array([[0, 0], [10, 0]]), anchor=0)[0][1] == pytest.approx(400 * np.log10(21))


def test_alpha_rank_shares_out_a_cycle_and_gives_nothing_to_its_victim():
    points = np.array([[0, 9, 1, 9], [1, 0, 9, 9], [9, 1, 0, 9], [1, 1, 1, 0]])
    assert alpha_rank(points) == pytest.approx([1 / 3, 1 / 3, 1 / 3, 0])


def test_alpha_rank_of_two_players_is_in_the_ratio_of_their_fixation_chances():
    """That ratio is exp((m - 1) α Δ), here exp(4 × 1 × 0.2)."""
    first, second = alpha_rank(np.array([[0, 6], [4, 0]]), alpha=1, population=5)
    assert first / second == pytest.approx(np.exp(0.8))


def test_alpha_rank_by_colour_is_openspiels():
    from open_spiel.python.egt import alpharank

    scores = np.random.default_rng(0).random((3, 3))
    _, _, shares, _, _ = alpharank.compute([scores, 1 - scores], m=5, alpha=2)
    assert alpha_rank_by_colour(scores, alpha=2, population=5).ravel() == pytest.approx(shares)
