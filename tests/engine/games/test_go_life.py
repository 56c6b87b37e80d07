"""Pass-alive groups, areas and sekis. The functions run as plain Python here, which saves compiling them."""

import numpy as np
import pytest
from boards import drawn, plain_state

from fupan.engine.games import go_life
from fupan.engine.games.go_cells import cell_of


def marked(mark, picture, *options):
    """The rows of the area that `mark` finds, and what it returns."""
    state = plain_state(drawn("go", picture))
    result = mark(state, *options)
    marks = [".XO"[state.area[cell_of(state, point)]] for point in range(state.size**2)]
    return [" ".join(row) for row in np.reshape(marks, (state.size, -1))], result


def test_two_eyes_are_pass_alive_and_one_is_not():
    picture = """
        . X . X .
        X X X X .
        . . . . .
        . . O O O
        . . O . O
    """
    rows, _ = marked(go_life.mark_pass_alive, picture, False)
    assert rows == ["X X X X .", "X X X X .", ". . . . .", ". . . . .", ". . . . ."]


def test_an_eye_is_false_if_a_chain_beside_it_can_be_taken():
    picture = """
        . X . X .
        X X X O .
        O O O O .
        . . . . .
        . . . . .
    """
    rows, _ = marked(go_life.mark_pass_alive, picture, False)
    assert rows == [". . . . ."] * 5


@pytest.mark.parametrize(("suicide", "top_row"), [(False, "X X X X X ."), (True, ". . . . . .")])
def test_suicide_can_clear_an_eye_that_a_dead_stone_keeps_small(suicide, top_row):
    picture = """
        O . X . X .
        . X X X X .
        X X . . . .
        . . . . . .
        . . . . . .
        . . . . O .
    """
    rows, _ = marked(go_life.mark_pass_alive, picture, suicide)
    assert rows[0] == top_row


def test_a_dead_group_and_its_eye_count_for_the_side_that_encloses_them():
    picture = """
        . O X . X
        O O X X X
        X X X . X
        X X X X X
        . . O . .
    """
    rows, _ = marked(go_life.mark_area, picture, False)
    assert rows == ["X X X X X"] * 5


SEKI = """
    . X . O . O X
    X X X O O O X
    O O O X X X X
    . . O X . . .
    O O O X X X X
    . . O X . . .
    . . O X . . .
"""


@pytest.mark.parametrize(
    ("keep_territory", "keep_stones", "top_row"),
    [(False, False, ". . . . . . X"), (True, False, "X . . . O . X"), (False, True, ". X . O . O X")],
)
def test_a_seki_is_not_independent_life(keep_territory, keep_stones, top_row):
    rows, balance = marked(go_life.mark_independent_life, SEKI, False, keep_territory, keep_stones)
    assert rows[0] == top_row
    assert rows[2:] == ["O O O X X X X"] * 5
    assert balance == 0
