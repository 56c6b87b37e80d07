import numpy as np
import pyspiel
import pytest
from boards import BLACK, drawn, random_game

from fupan.engine import Rules


@pytest.mark.parametrize(("size", "games"), [(5, 200), (8, 150), (15, 40)])
def test_random_games_agree_with_openspiel(size, games):
    theirs, rng, results = pyspiel.load_game("gomoku", {"size": size}), np.random.default_rng(size), set()
    for _ in range(games):
        state = theirs.new_initial_state()
        for position in random_game(Rules.of("gomoku", size), rng):
            if position.moves:
                state.apply_action(position.moves[-1])
            assert position.legal_moves() == state.legal_actions()
        assert position.score() == state.returns()[0]
        results.add(position.score())
    assert results >= ({1, -1, 0} if size == 5 else {1, -1})


def test_six_in_a_row_win_too_and_own_the_line():
    position = drawn(
        "gomoku",
        """
        X X X . X X
        O O O O . .
        O . . . . .
        . . . . . .
        . . . . . .
        . . . . . .
        """,
    )
    assert not position.over
    position.play("D6")
    assert (position.over, position.winner()) == (True, BLACK)
    assert np.flatnonzero(position.owners()).tolist() == [0, 1, 2, 3, 4, 5]
