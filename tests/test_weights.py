import pytest

from fupan.engine import Model, Rules
from fupan.weights import best_model, shipped_model

FOLDER = shipped_model("go").parent


@pytest.mark.parametrize("game", ["go", "hex", "othello"])
def test_without_a_size_the_model_is_for_the_games_usual_board(game):
    assert Model.load(shipped_model(game)).info.size == Rules.of(game).size


@pytest.mark.parametrize(
    ("game", "size", "name"),
    [
        ("go", 13, "go9"),
        ("go", 14, "go19"),
        ("hex", 8, "hex7"),
        ("hex", 9, "hex11"),
        ("othello", 10, "othello10"),
    ],
)
def test_a_size_picks_the_nearest_model_and_the_larger_of_two(game, size, name):
    assert shipped_model(game, size).stem == name


@pytest.mark.parametrize(
    ("game", "size", "name"),
    [("go", None, "go19"), ("go", 9, "go19"), ("go", 19, "go19"), ("hex", 7, "hex7")],
)
def test_the_best_model_of_go_is_one_for_every_board(game, size, name):
    assert best_model(game, size).stem == name


@pytest.mark.parametrize("path", sorted(FOLDER.glob("*.onnx")), ids=lambda path: path.stem)
def test_a_shipped_model_is_small_rightly_named_and_has_a_card(path):
    info = Model.load(path).info
    assert path.stem == f"{info.game}{info.size}"
    assert path.stat().st_size <= 5_000_000
    assert f"## {path.name}" in (FOLDER / "README.md").read_text(encoding="utf-8")
