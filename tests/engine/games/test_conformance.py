"""What every game must do."""

import numpy as np
import pytest
from boards import random_game
from dots_and_boxes import DOTS
from hypothesis import given
from hypothesis import strategies as st

from fupan.engine import FupanError, IllegalMoveError, Position, Rules, read_records, to_sgf
from fupan.engine.encoders import find_encoder
from fupan.engine.games import GAMES, register_game

COMPILED = {name: game for name, game in GAMES.items() if ":" not in name}
EVERY_SIZE = [Rules.of(name, size) for name, game in COMPILED.items() for size in game.sizes]
SMALL = [Rules.of(name, game.sizes[:2][-1]) for name, game in COMPILED.items()]
SET_UP_FREELY = [rules for rules in SMALL if rules.game.put]


@pytest.mark.parametrize("rules", EVERY_SIZE, ids=str)
def test_a_game_ends_and_keeps_its_promise_to_alternate_and_moves_keep_their_names(rules):
    *_, position = random_game(rules, np.random.default_rng(0))
    in_turn = [(-1) ** ply for ply in range(len(position.moves))]
    assert position.colours == in_turn or not rules.game.alternates
    assert position.legal_moves() == []
    named = filter(rules.has_name, range(rules.moves))
    assert all(rules.parse_move(rules.format_move(move).swapcase()) == move for move in named)


def test_a_name_is_registered_once():
    with pytest.raises(FupanError, match="already a game named dots"):
        register_game(DOTS)


def test_no_two_games_share_a_state_type_or_an_sgf_number():
    games = [rules.game for rules in SMALL]
    numbers = [game.sgf_number for game in games if game.sgf_number != 1000]
    assert len({game.state for game in games}) == len(games)
    assert len(set(numbers)) == len(numbers)


@pytest.mark.parametrize("rules", SMALL, ids=str)
def test_a_game_comes_back_from_its_record(rules, tmp_path):
    *_, position = random_game(rules, np.random.default_rng(3))
    (tmp_path / "game.sgf").write_text(to_sgf(position))
    (record,) = read_records(tmp_path / "game.sgf")
    assert (record.final.rules, record.final.moves) == (rules, position.moves)


@pytest.mark.parametrize("rules", SMALL, ids=str)
def test_whites_view_commutes_with_every_symmetry(rules):
    views, turn = rules.game.views(rules.size), rules.game.white_view
    assert all((views[symmetry, turn] == views[turn, symmetry]).all() for symmetry in rules.game.symmetries)


@pytest.mark.parametrize("rules", SET_UP_FREELY, ids=str)
def test_a_symmetry_turns_a_game_into_a_game_with_the_same_score(rules):
    *_, position = random_game(rules, np.random.default_rng(1))
    # Othello's four discs are kept by only half of the symmetries, so the start is turned too.
    for symmetry in rules.game.symmetries:
        view, start = rules.game.views(rules.size)[symmetry, 0], np.zeros(rules.points)
        start[view[: rules.points]] = Position(rules).stones().ravel()
        turned = Position.from_stones(rules, start)
        for move in position.moves:
            turned.play(view[move])
        assert turned.over
        assert turned.score() == position.score()


@pytest.mark.parametrize("rules", SET_UP_FREELY, ids=str)
def test_the_planes_tell_positions_apart(rules):
    planes = {
        position.key(): find_encoder(rules.name).encode(position.state).tobytes()
        for position in random_game(rules, np.random.default_rng(2))
    }
    assert len(set(planes.values())) == len(planes)


@pytest.mark.parametrize("rules", SET_UP_FREELY, ids=str)
@given(choices=st.lists(st.integers(-15, 50), max_size=60))
def test_undo_brings_back_each_earlier_position(rules, choices):
    """A negative choice is an undo, and an odd one is a move out of turn."""

    def look():
        return position.stones().tolist(), position.to_move, position.legal_moves(), position.moves.copy()

    position, earlier = Position(rules), []
    for choice in choices:
        if choice < 0 and earlier:
            position.undo()
            assert look() == earlier.pop()
        elif not position.over:
            position.to_move *= (-1) ** (choice % 2)
            earlier.append(look())
            moves = position.legal_moves()
            position.play(moves[choice % len(moves)])
    while earlier:
        position.undo()
        assert look() == earlier.pop()


@pytest.mark.parametrize("rules", SET_UP_FREELY, ids=str)
def test_an_illegal_move_changes_nothing(rules):
    position = Position(rules)
    position.play(move := position.legal_moves()[0])
    before = position.key()
    with pytest.raises(IllegalMoveError):
        position.play(move, colour=1)
    assert position.key() == before


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (("goo",), "did you mean go"),
        (("go", 4), "5 to 19"),
        (("othello", 7), "6, 8, 10"),
        (("hex", 7, 1), "no komi"),
    ],
)
def test_impossible_rules_are_refused(arguments, cause):
    with pytest.raises(FupanError, match=cause):
        Rules.of(*arguments)


def test_a_game_still_tells_a_users_program_about_its_planes():
    """As in the table of docs/games.md."""
    game = Rules.of("hex").game
    assert (game.planes, game.plain_planes, game.planes_version, game.hexagonal) == (16, 6, 1, True)
