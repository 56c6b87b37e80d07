import logging

import pytest
from runs import games_of

from fupan.engine import Model
from fupan.tools import write_report
from fupan.trainer import finetune
from fupan.trainer.checking import ParentCheck

QUICK = [
    "game.size=5",
    "control.method=none",
    "search.simulations=4",
    "selfplay.workers=1",
    "selfplay.backend=onnxruntime",
    "selfplay.states=60",
    "selfplay.parallel_games=2",
    "optimizer.batch_size=8",
    "optimizer.steps=4",
    "iterations=2",
]
UNHURRIED = "finetune.check_share=1e6"
CARELESS = ["optimizer.learning_rate=0.5", "optimizer.averaging=0"]


@pytest.fixture(scope="module")
def gentle(tmp_path_factory):
    return finetune("shipped:hex7", tmp_path_factory.mktemp("gentle"), [*QUICK, UNHURRIED])


def test_a_ruined_model_is_called_weaker_once_in_the_log_and_in_the_report(tmp_path, caplog):
    with caplog.at_level(logging.WARNING):
        run = finetune("shipped:hex7", tmp_path / "run", [*QUICK, *CARELESS, UNHURRIED, "iterations=3"])
    assert run.metrics()[-1]["parent_verdict"] == "weaker"
    assert caplog.text.count("has become weaker than its parent") == 1
    write_report([run.path], tmp_path / "report.html", games=0)
    assert "weaker than its parent" in (tmp_path / "report.html").read_text()


def test_the_check_changes_no_game_and_no_weight(gentle, tmp_path):
    unchecked = finetune("shipped:hex7", tmp_path, [*QUICK, "finetune.check_share=0"])
    assert [line["parent_games"] for line in gentle.metrics()] == [32, 64]
    assert "parent_games" not in unchecked.metrics()[-1]
    assert games_of(unchecked) == games_of(gentle)
    assert unchecked.checkpoint().learner == gentle.checkpoint().learner


def test_the_parent_splits_every_pair_with_itself_and_adds_to_the_stored_rounds(gentle):
    check = ParentCheck(gentle, gentle.settings)
    found = check.play(Model.load(gentle.parent_path), 3, iteration_seconds=1, deadline=float("inf"))
    assert (found["round_win_rate"], found["round_pairs_won"], found["round_pairs_lost"]) == (0.5, 0, 0)
    assert found["parent_games"] == 96


def test_a_damaged_parent_costs_only_the_check(tmp_path, caplog):
    run = finetune("shipped:hex7", tmp_path, [*QUICK, UNHURRIED, "iterations=1"])
    run.parent_path.write_bytes(b"")
    finetune(tmp_path, tmp_path, ["iterations=2"])
    assert "going on without games against it" in caplog.text
    assert ["parent_games" in line for line in run.metrics()] == [True, False]
