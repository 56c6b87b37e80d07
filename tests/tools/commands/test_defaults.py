import pytest
from click.testing import CliRunner
from katago_files import write_network

from fupan.engine import FupanError
from fupan.tools.cli import cli
from fupan.tools.commands import playing
from fupan.weights import shipped_model
from fupan.weights.defaults import default_model


@pytest.fixture(autouse=True)
def own_folders(tmp_path, monkeypatch):
    monkeypatch.setenv("FUPAN_CONFIG", str(tmp_path / "config"))
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path / "cache"))
    monkeypatch.chdir(tmp_path)


def run(*arguments):
    return CliRunner().invoke(cli, arguments, catch_exceptions=False).stdout


def test_a_chosen_network_plays_its_game_until_it_is_forgotten(tmp_path, monkeypatch):
    network = write_network(tmp_path / "mon réseau.bin.gz")
    assert run("default", network.name) == f"go: {network}\n"
    served = []
    monkeypatch.setattr(playing, "serve_stdio", lambda settings: served.append(settings.model))
    run("gtp")
    run("gtp", "--game", "hex")
    run("gtp", "--model", "shipped:go9")
    assert "shipped" in run("default", "--forget", "go")
    run("gtp")
    assert served == [network, shipped_model("hex"), shipped_model("go", 9), shipped_model("go", 19)]


def test_the_first_board_is_the_usual_one_unless_a_model_was_chosen(monkeypatch):
    served = []
    monkeypatch.setattr(playing, "serve_stdio", lambda settings: served.append(settings.size))
    run("gtp")
    run("gtp", "--size", "13")
    run("gtp", "--model", "shipped:go19")
    run("default", "shipped:go19")
    run("gtp")
    assert served == [9, 13, None, None]


def test_a_bad_choice_leaves_the_last_one(tmp_path):
    run("default", "shipped:hex7")
    (tmp_path / "bad.bin.gz").write_text("not found")
    with pytest.raises(FupanError, match="not a KataGo network"):
        run("default", "bad.bin.gz")
    assert default_model("hex", 11) == shipped_model("hex", 7)


def test_a_choice_that_has_gone_is_named_with_the_way_out(tmp_path):
    network = write_network(tmp_path / "tiny.bin.gz")
    run("default", str(network))
    network.unlink()
    with pytest.raises(FupanError, match=r"tiny\.bin\.gz, has gone.*--forget go"):
        run("gtp")


def test_only_a_model_that_nobody_chose_follows_the_board(monkeypatch):
    served = []
    monkeypatch.setattr(playing, "serve_stdio", lambda settings: served.append(settings.follows_board))
    run("gtp", "--game", "hex")
    run("gtp", "--model", "shipped:hex11")
    run("default", "shipped:hex11")
    run("gtp", "--game", "hex")
    run("gtp")
    assert served == [True, False, False, True]
