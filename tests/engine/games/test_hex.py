import numpy as np
import pyspiel
import pytest
from boards import WHITE, drawn, legal, random_game

from fupan.engine import Position, Rules
from fupan.engine.encoders import find_encoder
from fupan.engine.encoders.hex import BRIDGE


@pytest.mark.parametrize(("size", "games"), [(3, 500), (5, 1000), (7, 500), (11, 100), (19, 10)])
def test_random_games_agree_with_open_spiel(size, games):
    rules = Rules.of("hex", size)
    rng = np.random.default_rng(size)
    theirs = pyspiel.load_game("hex", {"board_size": size})
    for _ in range(games):
        state = theirs.new_initial_state()
        for position in random_game(rules, rng):
            if position.moves:
                state.apply_action(position.moves[-1])
            assert position.legal_moves() == state.legal_actions()
        assert position.score() == state.returns()[0]


def test_a_swap_mirrors_the_first_stone_and_is_offered_once():
    game = Position(Rules.of("hex", 3, swap=True), ["c1", "swap-pieces"])
    assert game.stones().tolist() == [[0, 0, 0], [0, 0, 0], [-1, 0, 0]]
    assert "swap-pieces" not in legal(game) | legal(Position(Rules.of("hex", 3), ["c1"]))


def test_both_sides_see_the_board_as_if_they_joined_top_and_bottom():
    black = drawn("hex", ". X O \n . . . \n . . .")
    white = drawn("hex", ". . . \n O . . \n X . .", to_move=WHITE)
    assert (find_encoder("hex").encode(black.state) == find_encoder("hex").encode(white.state)).all()


def test_the_planes_show_the_two_cells_of_a_bridge():
    game = Position(Rules.of("hex", 7), ["d3", "a7", "c5", "g1"])
    bridge = find_encoder("hex").encode(game.state)[0, BRIDGE]
    assert {game.rules.format_move(point) for point in np.flatnonzero(bridge)} == {"c4", "d4"}
