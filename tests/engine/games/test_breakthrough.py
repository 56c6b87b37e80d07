import numpy as np
import pyspiel
import pytest
from boards import BLACK, drawn, legal, random_game

from fupan.engine import IllegalMoveError, Position, Rules


@pytest.mark.parametrize(("size", "games"), [(6, 150), (8, 100)])
def test_random_games_agree_with_openspiel(size, games):
    theirs = pyspiel.load_game("breakthrough", {"rows": size, "columns": size})
    rules, rng = Rules.of("breakthrough", size), np.random.default_rng(size)
    for _ in range(games):
        state, actions = theirs.new_initial_state(), {}
        for position in random_game(rules, rng):
            if position.moves:
                state.apply_action(actions[position.moves[-1]])
            actions = {rules.parse_move(state.action_to_string(each)): each for each in state.legal_actions()}
            assert position.legal_moves() == sorted(actions)
        assert position.score() == state.returns()[0]


def test_a_pawn_captures_only_slanting_and_wins_by_taking_the_last():
    picture = """
        . . . . . .
        . . . . . .
        X . . . . .
        {} O . . . .
        . . . . . .
        . . . . . .
    """
    assert legal(drawn("breakthrough", picture.format("O"))) == {"A4B3"}
    position = drawn("breakthrough", picture.format("."))
    position.play("a4xb3")
    assert (position.over, position.winner()) == (True, BLACK)


@pytest.mark.parametrize("move", ["a7a5", "a7", "a2a3", "pass", 64])
def test_what_is_no_step_of_the_mover_is_refused(move):
    with pytest.raises(IllegalMoveError):
        Position(Rules.of("breakthrough"), [move])
