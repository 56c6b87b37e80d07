"""Training on a game's name: Fupan's own, OpenSpiel's, and a user's file."""

from pathlib import Path

import pytest
from clusters import loopback_cluster
from programs import fupan, refusal
from runs import TINY, games_of, set_flags

from fupan.engine import FupanError, Model
from fupan.tools import MatchSettings, play_match, run_study, write_games, write_report
from fupan.trainer import finetune, load_settings, train

EXAMPLES = Path(__file__).parents[2] / "examples"
PLAIN = f"{EXAMPLES / 'connect_four.py'}:ConnectFour"
COMPILED = f"{EXAMPLES / 'connect_four_compiled.py'}:CONNECT_FOUR"
SMALL = [*TINY[3:], "selfplay.states=240"]
EXAMPLE_GAMES = [
    pytest.param(PLAIN, id="plain"),
    pytest.param(COMPILED, id="compiled", marks=pytest.mark.slow),
]


def test_a_game_with_a_preset_gets_that_and_any_other_its_usual_size():
    assert load_settings("go") == load_settings("go9")
    assert load_settings("tablut").game.size == 9
    with pytest.raises(FupanError, match="did you mean tablut"):
        load_settings("tablit")
    with pytest.raises(FupanError, match="other actions"):
        load_settings("openspiel:mancala", ["selfplay.exploration=0.1"])


@pytest.mark.parametrize("game", EXAMPLE_GAMES)
def test_a_run_of_an_own_game_on_two_workers_resumes_as_the_unbroken_one(game, tmp_path):
    changes = [*SMALL, "selfplay.workers=2", "selfplay.overlap=false"]
    whole = train(game, tmp_path / "whole", overrides=changes)
    train(game, tmp_path / "broken", overrides=[*changes, "iterations=1"])
    assert games_of(train(game, tmp_path / "broken", overrides=changes)) == games_of(whole)
    assert whole.metrics()[-1]["games"] > 0
    assert str(EXAMPLES) not in (whole.path / "settings.toml").read_text()


def test_the_run_and_the_model_of_an_own_game_need_it_named(tmp_path):
    run = train(PLAIN, tmp_path / "run", overrides=SMALL)
    advice = "pass --game connect_four.py:ConnectFour"
    assert advice in refusal("gtp", "--model", run.path / "model.onnx")
    assert advice in refusal("games", run.path, "--out", tmp_path / "games.sgf")
    commands = "play b d6\nplay b d5\ngenmove w\nshowboard\n"
    answers = fupan("gtp", "--game", PLAIN, "--model", run.path, "--sims", 4, text=commands).stdout
    assert [answer[0] for answer in answers.strip().split("\n\n")] == ["=", "?", "=", "="]
    tuning = ["finetune.fill_iterations=0", "iterations=1"]
    assert finetune(run.path, tmp_path / "tuned", [f"game.name={PLAIN}", *tuning]).last_iteration() == 1


@pytest.mark.parametrize("game", ["openspiel:mancala", pytest.param("fanorona", marks=pytest.mark.slow)])
def test_a_game_by_its_name_trains_plays_and_is_reported(game, tmp_path):
    run = train(game, tmp_path / "run", overrides=[*SMALL, "selfplay.states=600", "selfplay.backend=auto"])
    assert Model.load(run.path).info.game == game
    result = play_match(f"{run.path},sims=32", "random", run.settings.game.rules, MatchSettings(10))
    assert result["wins"] >= 6
    assert write_games(run.path, tmp_path / "games.sgf") == sum(line["games"] for line in run.metrics())
    write_report([run.path], tmp_path / "report.html", checkpoints=1, games=0)
    assert 'class="board"' in (tmp_path / "report.html").read_text()


@pytest.mark.slow
@pytest.mark.parametrize("game", EXAMPLE_GAMES)
def test_an_own_game_goes_through_a_study_and_a_timed_match(game, tmp_path):
    arms = 'plain = ["control.method=none"]\nrgsc = []'
    (tmp_path / "study.toml").write_text(
        f"settings = '{game}'\nset = {SMALL}\nseeds = [1, 2]\ngames = 2\nsimulations = 2\n[arms]\n{arms}\n"
    )
    assert [arm["arm"] for arm in run_study(tmp_path / "study.toml", tmp_path / "out")["arms"]] == [
        "plain",
        "rgsc",
    ]
    rules = load_settings(game).game.rules
    result = play_match(f"{tmp_path / 'out' / 'rgsc-1'},seconds=0.01", "random", rules, MatchSettings(2))
    assert (result["games"], result["failures"]) == (2, [])


@pytest.mark.slow
@pytest.mark.parametrize("game", [PLAIN, COMPILED], ids=["plain", "compiled"])
def test_ray_workers_get_the_game(game, tmp_path):
    with loopback_cluster() as cluster:
        flags = set_flags(*SMALL)
        done = fupan(
            "train", game, "--out", tmp_path, "--ray", cluster.add_node(1), *flags, env=cluster.environment
        )
    assert "has 2 iterations" in done.stdout, done.stderr
