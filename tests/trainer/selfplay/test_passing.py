"""A network that always wants to pass, on a board where Black has 15 points and White 10."""

import numpy as np
import pytest
from boards import BLACK
from runs import tiny

from fupan.engine import Evaluation, Rules
from fupan.trainer import Opening
from fupan.trainer.selfplay.boards import BoardActor

WALLS = "C1 D1 C2 D2 C3 D3 C4 D4 C5 D5 A1 E1 A5"


def blacks_answer_to_a_pass(komi, blacks_value):
    """Its search has one simulation, and so tries nothing but the network's favourite."""
    rules = Rules.of("go", 5, komi)

    def network(states):
        evaluation = Evaluation.blank(len(states), rules.moves)
        evaluation.logits[:, rules.extra] = 30
        evaluation.value[:] = blacks_value * states["to_move"] * BLACK
        return evaluation

    settings = tiny("game.size=5", "search.simulations=1", "search.fast_simulations=1", preset="go9")
    actor = BoardActor(settings, rules, np.random.default_rng(0))
    (game,) = actor.play_out(network, [Opening(rules, tuple(map(rules.parse_move, WALLS.split())))])
    first, answer = map(rules.format_move, game.steps["move"][:2].tolist())
    assert first == "pass"
    return answer


def test_a_side_that_expects_to_win_does_not_pass_while_it_would_lose_the_count():
    assert blacks_answer_to_a_pass(komi=5.5, blacks_value=0.8) != "pass"


@pytest.mark.parametrize(("komi", "blacks_value"), [(4.5, 0.8), (5.5, -0.8)])
def test_it_passes_if_it_wins_the_count_or_expects_to_lose(komi, blacks_value):
    assert blacks_answer_to_a_pass(komi, blacks_value) == "pass"
