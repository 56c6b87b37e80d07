"""The search in a learned model, with models small enough to follow by hand."""

import numpy as np
import pytest

from fupan.engine import Evaluation, SearchSettings
from fupan.engine.search import MuZeroSearch
from fupan.engine.search.evaluation import Inference, LearnedModel
from fupan.engine.search.selection import min_max_transform, unvisited_value


class Paths(LearnedModel):
    """A hidden state is its moves so far, as the digits after a 1. Every value is 0 unless listed."""

    def __init__(self, rewards=(), values=(), legal=(True, True)):
        self.rewards, self.values, self.legal, self.met = dict(rewards), dict(values), legal, []

    def __call__(self, hidden):
        verdict = Evaluation.blank(len(hidden), 2)
        verdict.value[:] = [self.values.get(path, 0) for path in hidden[:, 0]]
        return verdict

    def allowed_moves(self, observations):
        return np.array(self.legal)

    def initial_inference(self, observations):
        start = np.ones((len(observations), 1))
        return Inference(self(start), start)

    def recurrent_inference(self, hidden, moves, movers):
        hidden = 10 * hidden + moves[:, None]
        self.met += hidden[:, 0].tolist()
        return Inference(self(hidden), hidden, np.array([self.rewards.get(path, 0) for path in hidden[:, 0]]))


def planned(model, simulations, **settings):
    search = MuZeroSearch(
        2, model, SearchSettings(**settings), np.random.default_rng(0), simulations=simulations
    )
    root = np.ones((1, 1)) if "discount" in settings else np.ones(1, [("to_move", int)])
    return search.run(root, simulations), search.root_moves()


def test_an_unvisited_move_is_worth_the_mean_with_a_loss_in_games_and_without_in_tasks():
    assert [unvisited_value(0.5, 2, alone) for alone in (False, True)] == pytest.approx([-1 / 6, 0.25])
    assert unvisited_value(0.0, 0, single_player=True) == 1


def test_a_tasks_values_are_scaled_to_the_range_that_the_tree_has_met():
    assert min_max_transform(10, 18, 0.01)[:2] == (14, 0.25)
    assert min_max_transform(10, 10.5, 1)[:2] == (10.25, 2)
    assert min_max_transform(np.inf, -np.inf, 0.01)[:2] == (0, 1)


def test_rewards_and_the_discount_make_up_a_return():
    """Three simulations try 0, then 1, then 0 after 1."""
    model = Paths(rewards={10: 1, 11: 2, 110: 4}, values={10: 2, 11: 6, 110: 8})
    decisions, roots = planned(model, 3, discount=0.5)
    assert model.met == [10, 11, 110]
    assert roots.values[0].tolist() == [1 + 2 / 2, ((2 + 6 / 2) + (2 + 4 / 2 + 8 / 4)) / 2]
    assert roots.normalised_q[0] == pytest.approx([-1, (5.5 - 5) / 3])  # Q has ranged from 2 to 8.
    assert (decisions.moves[0], decisions.root_values[0]) == (1, pytest.approx(13 / 3))


@pytest.mark.parametrize("algorithm", ["puct", "gumbel"])
def test_a_larger_reward_later_wins_unless_it_is_discounted_away(algorithm):
    model = Paths(rewards={10: 100, 110: 300, 111: 300})
    choices = [planned(model, 150, algorithm=algorithm, discount=each)[0].moves[0] for each in (0.9, 0.1)]
    assert choices == [1, 0]


def test_in_a_game_values_change_sign_and_only_the_root_rules_moves_out():
    model = Paths(values={11: -0.5}, legal=(False, True))
    _, roots = planned(model, 2)
    assert (model.met, roots.values[0].tolist()) == ([11, 110], [0, 0.25])
