"""The inputs of KataGo's networks, worked out by hand."""

from types import SimpleNamespace

import numpy as np
import pytest
from boards import BLACK, WHITE, drawn, plain_state

from fupan.engine import Position, Rules
from fupan.engine.encoders import ON, katago, sample_states
from fupan.engine.encoders.ladders import READER

KOMI, PASS_ENDS_PHASE, PARITY = 5, 14, 18


def marked(position, plane):
    planes = katago.ENCODER.encode(position.state)[0]
    return {position.rules.format_move(point) for point in np.flatnonzero(planes[plane])}


def numbers(position):
    planes = katago.ENCODER.encode(position.state)
    return (planes[:, katago.SPATIAL_PLANES :, 0, 0] / ON @ katago.GLOBALS)[0]


def game(moves="", rule_set=None, size=9, komi=7.5, cleanup=False):
    return Position(Rules.of("go", size, komi, rule_set=rule_set), moves.split(), cleanup)


def test_stones_liberties_and_a_ko_are_shown_for_the_side_to_move():
    position = game("B5 C5 A4 B4 B3 C3 pass D4 C4", size=5)
    assert marked(position, katago.STONES) == {"C5", "C3", "D4"}
    assert marked(position, katago.STONES + 1) == {"B5", "A4", "B3", "C4"}
    assert marked(position, katago.LIBERTIES) == {"C4", "C5"}
    assert marked(position, katago.LIBERTIES + 1) == {"B5", "C3"}
    assert marked(position, katago.KO_BANNED) == {"B4"}


def test_the_last_five_moves_are_shown_while_they_alternate():
    position = game("A1 B2 C3 pass E5 F6")
    history = [marked(position, katago.MOVES + age) for age in range(5)]
    assert history == [{"F6"}, {"E5"}, set(), {"C3"}, {"B2"}]
    assert list(numbers(position)[:5]) == [0, 0, 1, 0, 0]
    position.play("G7", WHITE)
    assert [marked(position, katago.MOVES + age) for age in range(2)] == [{"G7"}, set()]


@pytest.mark.parametrize(("rule_set", "shown"), [("tromp-taylor", 1), ("japanese", 1), ("chinese", 0)])
def test_a_pass_is_hidden_where_a_second_would_leave_dead_stones_uncounted(rule_set, shown):
    position = game("E5 pass", rule_set)
    assert list(numbers(position)[[0, PASS_ENDS_PHASE]]) == [shown, shown]
    assert len(marked(position, katago.MOVES + 1)) == shown


def test_a_forgotten_pass_is_hidden():
    position = game("E5 pass")
    position.forget_passes()
    assert list(numbers(position)[[0, PASS_ENDS_PHASE]]) == [0, 0]


@pytest.mark.parametrize(
    ("rule_set", "expected"),
    [
        ("tromp-taylor", [1, 0.5, 1, 0, 0, 0, 0]),
        ("aga-button", [1, -0.5, 0, 0, 0, 0, 1]),
        ("japanese", [0, 0, 0, 1, 1, 0, 0]),
        ("stone-scoring", [0, 0, 0, 0, 1, 1, 0]),
    ],
)
def test_the_rules_are_ko_suicide_scoring_tax_and_button(rule_set, expected):
    assert list(numbers(game(rule_set=rule_set))[[6, 7, 8, 9, 10, 11, 17]]) == expected


def test_komi_is_exact_up_to_twenty_points_beyond_the_board():
    for size, komi, seen in [(9, 7.5, 7.5), (9, 0, 0), (19, -128, -128), (19, 360.5, 360.5), (9, 150, 101)]:
        position = game(size=size)
        position.state["komi"] = komi
        assert 20 * numbers(position)[KOMI] == pytest.approx(-seen)
        position.to_move = WHITE
        assert 20 * numbers(position)[KOMI] == pytest.approx(seen)


@pytest.mark.parametrize(
    ("size", "komi", "wave"), [(9, 7, 0), (9, 7.5, 0.5), (9, 6.5, -0.5), (9, 6, 0), (10, 6.5, 0.5)]
)
def test_the_parity_wave_says_who_wins_what_would_be_a_draw(size, komi, wave):
    assert numbers(game("E5", size=size, komi=komi))[PARITY] == wave
    assert numbers(game(size=size, komi=komi))[PARITY] == -wave


def test_a_territory_game_charges_for_stones_and_shows_area_only_in_the_second_cleanup():
    position = game("E5 pass", "japanese", komi=6.5, cleanup=True)
    assert 20 * numbers(position)[KOMI] == pytest.approx(-7.5)
    for move in ["pass"] * 3:
        assert not marked(position, katago.AREA) | marked(position, katago.AREA + 1)
        position.play(move)
    assert list(numbers(position)[12:14]) == [1, 1]
    assert len(marked(position, katago.AREA + 1)) == 81
    assert marked(position, katago.CLEANUP_STONES + 1) == {"E5"}


LADDER = """
    . . . . . . .
    . . X . . . .
    . X O . . . .
    . X . . . . .
    . . . . . . .
    . . . . . {} .
    . . . . . . .
"""


@pytest.mark.parametrize(("stone", "ataris"), [(".", {"D5"}), ("X", {"D5"}), ("O", set())])
def test_a_ladder_works_unless_a_stone_breaks_it(stone, ataris):
    position = drawn("go", LADDER.format(stone))
    assert marked(position, katago.LADDER_MOVES) == ataris
    assert marked(position, katago.LADDERED) == ({"C5"} if ataris else set())


def test_earlier_ladders_are_those_of_earlier_boards():
    position = drawn("go", LADDER.format("."), WHITE)
    assert marked(position, katago.LADDER_MOVES) == set()
    position.play("F2")
    assert [marked(position, katago.LADDERED + age) for age in range(3)] == [set(), {"C5"}, {"C5"}]
    position.play("B7")
    assert [marked(position, katago.LADDERED + age) for age in range(3)] == [set(), set(), {"C5"}]


@pytest.mark.parametrize(("stone", "caught"), [(".", True), ("O", False)])
def test_a_chain_in_atari_gets_away_if_it_can_capture(stone, caught):
    picture = f"""
        . . . . . .
        . . . . . .
        . . . . . .
        . . . . . .
        . X X {stone} . .
        . . O X . .
    """
    assert ("C1" in marked(drawn("go", picture, BLACK), katago.LADDERED)) == caught


def test_a_state_is_encoded_alike_alone_in_a_batch_and_turned():
    states = sample_states(Rules.of("go", 7), 40, moves_apart=3)
    together = katago.ENCODER.encode(states)
    alone = np.concatenate([katago.ENCODER.encode(states[row : row + 1]) for row in range(len(states))])
    assert np.array_equal(together, alone)
    transposed = katago.ENCODER.encode(states, np.full(len(states), 4))
    assert np.array_equal(transposed, together.swapaxes(2, 3))


def test_some_networks_want_life_judged_as_if_suicide_were_allowed():
    position = drawn(
        "go",
        """
        O . X . X .
        . X X X X .
        X X . . . .
        . . . . . .
        . . . . . .
        . . . . O .
        """,
    )
    assert "A6" in marked(position, katago.AREA)
    # As plain Python, which saves compiling a second encoder.
    planes = np.zeros((katago.PLANES, 36), np.uint8)
    reader = SimpleNamespace(**{name: np.zeros((), READER)[name][()] for name in READER.names})
    katago.SUICIDE_ENCODER.write_planes(plain_state(position), np.arange(37), planes, reader)
    usual = katago.ENCODER.encode(position.state).reshape(planes.shape)
    assert planes[katago.AREA + 1, 0] == ON
    assert list(np.flatnonzero((planes != usual).any(1))) == [katago.AREA, katago.AREA + 1]
