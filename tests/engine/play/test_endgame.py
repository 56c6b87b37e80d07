from types import SimpleNamespace

import numpy as np
import pytest
from boards import BLACK, WHITE, drawn

from fupan.engine import Position
from fupan.engine.play.endgame import endgames

WALLS = """
    . . X O .
    . . X O .
    O . X O .
    . . X O .
    . . X O .
"""


def left_side_is_blacks(picture, to_move=BLACK):
    """The end as seen by a head that gives Black the first three columns, and White the rest."""
    owners = np.tile([1, 1, 1, -1, -1], 5)
    head = SimpleNamespace(
        model=SimpleNamespace(info=SimpleNamespace(heads=["ownership"])),
        ownership=lambda states: np.outer(states["to_move"], owners),
    )
    position = drawn("go", picture, to_move)
    _, end = endgames([Position(position.rules), position], head)
    return position.rules.parse_move, end


def test_a_stone_in_the_opponents_area_is_dead_and_its_liberties_capture_it():
    move, end = left_side_is_blacks(WALLS)
    assert end.dead.ravel().nonzero()[0].tolist() == [move("A3")]
    assert set(end.capturing_moves().nonzero()[0]) == {move("A2"), move("A4"), move("B3")}
    assert end.settled and end.cleared.score() == 15 - 10 - 7.5


@pytest.mark.parametrize(
    ("to_move", "point", "idle"),
    [
        (BLACK, "B5", True),
        (BLACK, "E5", False),
        (WHITE, "E5", True),
        (WHITE, "B5", False),
        (BLACK, "pass", False),
    ],
)
def test_only_filling_ones_own_area_gains_nothing(to_move, point, idle):
    move, end = left_side_is_blacks(WALLS, to_move)
    assert end.gains_nothing(move(point)) == idle


def test_with_a_gap_in_a_wall_any_move_may_gain():
    move, end = left_side_is_blacks(WALLS.replace("X", ".", 1))
    assert not (end.settled or end.gains_nothing(move("A1")))
    move, end = left_side_is_blacks(WALLS.replace("X", ".", 1), WHITE)
    assert not end.gains_nothing(move("E1"))
