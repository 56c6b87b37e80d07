"""Counts under each rule set, worked out by hand."""

import numpy as np
import pytest
from boards import BLACK, FINISHED_GO, WHITE, drawn
from programs import named_by

from fupan.engine import Position, Rules
from fupan.engine.encoders import find_encoder, go
from fupan.engine.games.go_rules import NAMED
from fupan.engine.games.position import COLOUR_NAMES
from fupan.engine.play.endgame import without
from fupan.gtp import GtpClient
from fupan.tools.arena.engines import katago
from fupan.tools.arena.options import Options

OPEN_DAME = """
    . X . O .
    . X . O .
    X X . O .
    . X O O .
    . X O . .
"""
"""Black has 6 stones and 4 points of territory, and White 6 and 6."""

SEKI = """
    . X . O . O X . .
    X X X O O O X . .
    O O O X X X X . .
    . . O X . . . . .
    . . O X . . . . .
    . . O X . . . . .
    . . O X . . . . .
    . . O X . . . . .
    . . O X . . . . .
"""
"""The groups at the top left have an eye each, and share C9. Black's other one has 36 points, White's 12."""


@pytest.mark.parametrize(
    ("rules", "lead"), [("default", 10 - 12), ("japanese", 4 - 6), ("ancient-territory", 2 - 4)]
)
def test_neutral_points_may_stay_open(rules, lead):
    assert drawn("go", OPEN_DAME, komi=0, rule_set=rules).score() == lead


def test_the_eyes_of_a_seki_are_taxed():
    owners = {rules: drawn("go", SEKI, rule_set=rules).owners()[0, :5].tolist() for rules in NAMED}
    assert owners["chinese"] == [BLACK, BLACK, 0, WHITE, WHITE]
    assert owners["japanese"] == owners["stone-scoring"] == [0, BLACK, 0, WHITE, 0]
    assert drawn("go", SEKI, komi=0, rule_set="japanese").score() == 36 - 12


def test_each_group_pays_the_group_tax():
    picture = """
        . X O . O X .
        X X O O O X X
        . X O . O X .
        X X O O O X X
        . X O . O X .
        X X O O O X X
        . X O . O X .
    """
    assert drawn("go", picture, komi=0, rule_set="stone-scoring").score() == (28 - 4) - (21 - 2)


def test_a_stone_in_pass_alive_territory_is_dead_except_by_default():
    picture = """
        . X . X O
        X X X X .
        X X X X X
        X X X X X
        X X X X X
    """
    assert drawn("go", picture, komi=0, rule_set="tromp-taylor").score() == 25
    assert drawn("go", picture, komi=0).score() == 23 - 1


def test_a_dead_stone_is_a_prisoner_whether_it_is_agreed_on_or_captured_in_the_cleanup():
    game = drawn("go", FINISHED_GO, komi=0, rule_set="japanese")
    dead = np.zeros((9, 9), np.bool_)
    dead[3, 1] = True
    lead = (19 + 1) - 25
    assert without(game, dead).score() == lead
    game.cleanup = True
    for move in [*["pass"] * 4, "A6", "pass", "C6", "pass", "B7", "pass", "B5", "pass", "pass"]:
        game.play(move)
    assert game.over
    assert game.score() == lead


@pytest.mark.parametrize(("rules", "bonus"), [("default", 0), ("chinese", 3), ("aga", 2), ("new-zealand", 0)])
def test_white_gets_points_for_handicap_stones_however_they_came(rules, bonus):
    rules = Rules.of("go", 5, komi=0.5, rule_set=rules)
    with_passes = Position(rules, ["B2", "pass", "D4", "pass", "B4"])
    set_up = Position.from_stones(rules, with_passes.stones(), WHITE)
    in_a_row = Position(rules)
    for move in ("B2", "D4", "B4"):
        in_a_row.play(move, BLACK)
    for game in (with_passes, set_up, in_a_row):
        game.play("D2")
        assert game.score() == 3 - 1 - 0.5 - bonus
        assert without(game, game.stones() == WHITE).score() == 25 - 0.5 - bonus
        assert (find_encoder("go").encode(game.state)[0, go.KOMI_AGAINST] == 2 * bonus + 1).all()


def test_a_position_that_is_played_in_one_colour_at_a_time_has_no_handicap():
    game = Position(Rules.of("go", 5, komi=0, rule_set="chinese"))
    for move, colour in [("A1", BLACK), ("B2", BLACK), ("D4", WHITE), ("E5", WHITE)]:
        game.play(move, colour)
    assert game.score() == 0


def test_the_button_is_worth_half_a_point():
    rules = Rules.of("go", 5, komi=0, rule_set="aga-button")
    assert Position(rules, ["B2", "D4", "pass", "pass", "pass"]).score() == 0.5
    assert Position(rules, ["B2", "D4", "B4", "pass", "pass", "pass"]).score() == 0.5


def test_legal_moves_and_area_counts_agree_with_katago():
    """KataGo counts by the rules alone, with no network's estimate, where a friendly pass is not allowed."""
    named_by("FUPAN_KATAGO_MODEL")
    rng = np.random.default_rng(0)
    with GtpClient(katago(Rules.of("go"), Options("katago", [])).command) as oracle:
        oracle.ask("boardsize 5")
        for rule_set in dict.fromkeys(NAMED[name] for name in NAMED if name != "default"):
            rule_set = rule_set.with_rule("friendlyPassOk", "false")
            game = Position(Rules.of("go", 5, 7.5, rule_set=rule_set))
            for command in ("clear_board", f"kata-set-rules {rule_set}", "komi 7.5"):
                oracle.ask(command)
            while not game.over:
                moves = game.legal_moves()
                if len(game.moves) > 20:
                    policy = oracle.ask("kata-raw-nn 0").partition("policy\n")[2].split()[:25]
                    assert [point for point in range(25) if policy[point] != "NAN"] == moves[:-1]
                move = rng.choice(moves[:-1]) if moves[:-1] and len(game.moves) < 36 else moves[-1]
                oracle.ask(f"play {COLOUR_NAMES[game.to_move]} {game.rules.format_move(move)}")
                game.play(move)
            if not rule_set.leaves_dead_stones:
                assert oracle.ask("final_score").removesuffix(".0") == game.result()
