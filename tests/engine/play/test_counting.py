"""The count, which must hold with the shipped model and with none."""

from types import SimpleNamespace

import numpy as np
import pytest
from boards import FINISHED_GO, drawn

from fupan.engine import Model, evaluator_for
from fupan.engine.play.counting import counted, dead_stones, sekis
from fupan.engine.play.model_player import ModelPlayer
from fupan.engine.play.settings import PlayerSettings
from fupan.engine.search import Candidate
from fupan.weights import shipped_model

SEKI_WITHOUT_EYES = """
    . O X . O X .
    . O X . O X .
    . O X X O X .
    . O O O X X .
    . . . O X . .
    . O . O X . .
    . . . O X . .
"""
SEKI_WITH_EYES = """
    . X . O . O O X
    X X X O O O O X
    O O O X X X X X
    . . O X . . . .
    . O O X . X . .
    . . O X . . . .
    . . O X . . . .
"""
THREE_STONES_IN_FIVE_POINTS = """
    O . X X X . O
    O O O O O O O
    X X X X X X X
    . X . . . X .
    . X . . . X .
"""
THREE_STONES_IN_FOUR_POINTS = THREE_STONES_IN_FIVE_POINTS.replace("O . X", "O O X")
BENT_FOUR = """
    O O . X O . .
    O X X X O . .
    . X O O O . O
    X X O . O . .
    O O O O O O O
    X X X X X X X
    . X . . . X .
"""


@pytest.fixture(params=["shipped", "no ownership head"])
def network(request):
    if request.param == "shipped":
        return evaluator_for(Model.load(shipped_model("go")), backend="onnxruntime")
    return SimpleNamespace(model=SimpleNamespace(info=SimpleNamespace(heads=[])))


@pytest.mark.parametrize(
    ("picture", "dead", "in_seki", "by_area", "by_territory"),
    [
        (FINISHED_GO, 1, 0, 36 - 45, 19 + 1 - 25),
        (SEKI_WITHOUT_EYES, 0, 7, 22 - 25, 10 - 12),
        (SEKI_WITH_EYES, 0, 11, 32 - 23, 15 - 7),
        (THREE_STONES_IN_FIVE_POINTS, 0, 12, 24 - 9, 10),
        (THREE_STONES_IN_FOUR_POINTS, 10, 0, 35, 10 + 11 + 10),
        (BENT_FOUR, 7, 0, 14 - 35, 5 - (8 + 9 + 7)),
    ],
    ids=["a dead stone", "seki", "seki with eyes", "seki in an eye", "killed in an eye", "bent four"],
)
def test_life_and_death_and_the_count(network, picture, dead, in_seki, by_area, by_territory):
    for rule_set, lead in (("chinese", by_area), ("japanese", by_territory)):
        position = drawn("go", picture, komi=0, rule_set=rule_set)
        found = dead_stones(position, network)
        cleared = counted(position, found)
        assert found.sum() == dead
        assert np.count_nonzero(cleared.stones()[sekis(cleared)]) == in_seki
        assert cleared.score() == lead


def test_the_eyes_of_a_seki_are_no_territory_however_many_points_they_have():
    """Each side has a square of four, and whoever fills the point between them dies."""
    squares = """
        . . X . O . . O X
        . . X X O . . O X
        X X X O O O O O X
        O O O X X X X X X
        . . O X . . . X .
        . . O X . X . X X
        O O O X . . . X .
        . . O X . . . X X
    """
    position = drawn("go", squares, komi=0, rule_set="japanese")
    assert counted(position, np.zeros((8, 9), bool)).score() == 13 - 6


def test_a_winner_closes_its_border_before_it_passes(monkeypatch):
    gap = """
        . . . . . O .
        . . . . X O .
        . X . . X O O
        . . . . X O .
        . X . . X O O
        . . . . X O .
        . . . . X O .
    """
    position = drawn("go", gap, komi=0.5, rule_set="japanese")
    network = evaluator_for(Model.load(shipped_model("go")), backend="onnxruntime")
    player = ModelPlayer(position.rules, network, PlayerSettings(simulations=16))
    passing = position.rules.extra
    monkeypatch.setattr(player, "think", lambda *_: Candidate(passing, 16, 0.9, 20, 1, [passing]))
    assert position.rules.format_move(player.choose_move(position)) in ("E7", "D7")
    position.play("E7")
    position.play("pass")
    assert player.choose_move(position) == passing
