"""Repetition and suicide under each rule, and the cleanup phases."""

import pytest
from boards import BLACK, WHITE, drawn, legal

from fupan.engine import Position, Rules

SEND_TWO_RETURN_ONE = """
    . X . O .
    X O O O .
    . . . . .
    . . . . .
    . . . . .
"""

TRIPLE_KO = """
    . X O . . . .
    X O . O . . .
    . X O . . . .
    . O X . . . .
    O X . X . . .
    . O X . . X O
    . . . . X O .
"""
TRIPLE_KO_CYCLE = ["C6", "C3", "G1", "B6", "B3", "F1"]

KO = """
    . . . . .
    . . . . .
    . X O . .
    X O . O .
    . X O . .
"""


def played(position, moves):
    for move in moves:
        position.play(move)
    return position


@pytest.mark.parametrize(("rules", "allowed"), [("chinese", True), ("aga", True), ("default", False)])
def test_only_positional_superko_forbids_the_same_board_with_the_other_side_to_move(rules, allowed):
    game = played(drawn("go", SEND_TWO_RETURN_ONE, rule_set=rules), ["C5", "A5"])
    assert ("B5" in legal(game)) == allowed


def test_under_simple_ko_a_second_pass_in_the_same_situation_ends_the_game():
    cycle = ["C5", "A5", "B5", "pass"]
    game = played(drawn("go", SEND_TWO_RETURN_ONE, rule_set="chinese"), cycle)
    assert not game.over
    assert played(game, cycle).over


@pytest.mark.parametrize("rules", ["aga", "default"])
def test_superko_breaks_a_triple_ko(rules):
    game = played(drawn("go", TRIPLE_KO, rule_set=rules), TRIPLE_KO_CYCLE[:-1])
    assert TRIPLE_KO_CYCLE[-1] not in legal(game)


def test_under_simple_ko_a_triple_ko_has_no_result_the_third_time_round():
    game = played(drawn("go", TRIPLE_KO, rule_set="japanese"), TRIPLE_KO_CYCLE)
    assert not game.over
    assert played(game, TRIPLE_KO_CYCLE).over
    assert game.result() == "0"


def test_simple_ko_forbids_retaking_at_once():
    game = played(drawn("go", KO, rule_set="chinese"), ["C2"])
    assert "B2" not in legal(game)
    assert "B2" in legal(played(game, ["E5", "A5"]))


@pytest.mark.parametrize(("rules", "allowed"), [("new-zealand", True), ("chinese", False)])
def test_the_suicide_of_several_stones_depends_on_the_rules_and_that_of_one_does_not(rules, allowed):
    picture = """
        X . O . .
        O O O . .
        . . . . .
        . . . . O
        . . . O .
    """
    game = drawn("go", picture, rule_set=rules)
    assert ("B5" in legal(game)) == allowed
    assert "E1" not in legal(game)


@pytest.mark.parametrize(
    ("rules", "cleanup", "passes"),
    [("japanese", False, 2), ("japanese", True, 6), ("chinese", True, 2), ("aga-button", False, 3)],
)
def test_how_many_passes_end_a_game(rules, cleanup, passes):
    game = Position(Rules.of("go", 5, rule_set=rules), ["C3", *["pass"] * (passes - 1)], cleanup)
    assert not game.over
    assert played(game, ["pass"]).over


def test_in_a_cleanup_a_ko_is_retaken_only_after_a_pass_for_it():
    game = drawn("go", KO, rule_set="japanese")
    game.cleanup = True
    played(game, ["pass", "pass", "C2", "E5", "A5", "B2"])
    assert game.stones()[3, 1:3].tolist() == [0, BLACK]
    played(game, ["pass", "B2"])
    assert game.stones()[3, 1:3].tolist() == [WHITE, 0]


def test_new_rules_hold_for_the_moves_so_far():
    game = played(drawn("go", TRIPLE_KO, rule_set="chinese"), TRIPLE_KO_CYCLE[:-1])
    game.set_rules(Rules.of("go", 7))
    assert TRIPLE_KO_CYCLE[-1] not in legal(game)
