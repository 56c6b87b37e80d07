import numpy as np
import pytest

from fupan.engine import Rules
from fupan.engine.games.game import BLACK, WHITE
from fupan.trainer.config.sections import VarietySettings
from fupan.trainer.selfplay.variety import fresh_opening


def openings(size, count, **variety):
    rng = np.random.default_rng(0)
    return [fresh_opening(Rules.of("go", size), VarietySettings(**variety), rng) for _ in range(count)]


def test_a_handicap_game_begins_with_two_to_nine_black_stones_and_white_to_move():
    positions = [opening.position() for opening in openings(19, 100, handicap_rate=1.0)]
    assert {int((position.stones() == BLACK).sum()) for position in positions} == set(range(2, 10))
    assert all(position.to_move == WHITE and WHITE not in position.stones() for position in positions)
    assert all(position.stones()[3, 15] == position.stones()[15, 3] == BLACK for position in positions)
    assert np.mean([position.rules.komi == 0.5 for position in positions]) == pytest.approx(0.5, abs=0.15)


def test_a_board_too_small_for_a_handicap_gets_none():
    assert {opening.moves for opening in openings(5, 5, handicap_rate=1.0)} == {()}


def test_a_share_of_the_games_have_other_rules():
    drawn = openings(9, 300, rule_sets=["japanese", "aga"], other_rules_rate=0.4)
    names = [str(opening.rules.rule_set) for opening in drawn]
    assert [names.count(name) / 300 for name in ("japanese", "aga")] == pytest.approx([0.2, 0.2], abs=0.06)
