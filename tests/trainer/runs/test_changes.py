"""Settings that change on a resume, and branches."""

import json
import logging
import shutil
from pathlib import Path

import pytest
import safetensors.numpy
from programs import fupan, refusal
from runs import TINY, games_of, tiny, tiny_task

from fupan.engine import FupanError, Model
from fupan.tools import write_report
from fupan.trainer import Run, branch, finetune, loop, train
from fupan.trainer.runs.changes import Change
from fupan.trainer.workers.worker import stored_entries

SWING = f"control.method={Path(__file__).parents[3] / 'examples' / 'restart_rule.py'}:BeforeTheSwing"


@pytest.fixture
def run(trained_run, tmp_path):
    return Run(shutil.copytree(trained_run.path, tmp_path / "run"))


def weights(run):
    tensors = safetensors.numpy.load(run.checkpoint().learner)
    return {name: tensor for name, tensor in tensors.items() if name.startswith("network/")}


def test_a_change_takes_effect_is_recorded_and_holds_until_the_next(run, caplog):
    changes = ["search.simulations=3", "selfplay.states=50", "selfplay.parallel_games=2"]
    with caplog.at_level(logging.INFO):
        train(tiny(*changes, "control.ema=0.25", "iterations=4"), run.path)
    assert "from iteration 4: search.simulations = 3" in caplog.text
    run = train(tiny(*changes, "iterations=5"), run.path)
    values = {
        "search.simulations": 3,
        "selfplay.states": 50,
        "selfplay.parallel_games": 2,
        "control.ema": 0.25,
    }
    assert run.changes() == [Change(4, values)]
    assert [(line["simulations"], line["total_states"]) for line in run.metrics()[2:]] == [
        (6, 360),
        (3, 410),
        (3, 460),
    ]
    assert [each.control.ema for each in (run.settings, run.settings_at(3), run.settings_at())] == [
        0.5,
        0.5,
        0.25,
    ]
    training = Model.load(run.path).info.training
    assert (training["states"], training["settings"]["control"]["ema"]) == (460, 0.25)
    write_report([run.path], run.path / "report.html", checkpoints=1, games=0)
    assert "from iteration 4: search.simulations = 3" in (run.path / "report.html").read_text()


def test_a_new_learning_rate_is_the_one_that_is_used(run):
    before = weights(run)["network/point_head.weight"]
    train(tiny("optimizer.learning_rate=1e-9", "iterations=4"), run.path)
    assert abs(weights(run)["network/point_head.weight"] - before).max() < 1e-7


def test_a_window_shrinks_and_grows_again_without_missing_its_old_games(run, caplog):
    train(tiny("replay.window=1", "iterations=5"), run.path)
    assert sorted(run.numbered_files("replay")) == [4, 5]
    train(tiny("replay.window=9", "iterations=6"), run.path)
    train(tiny("iterations=7"), run.path)
    assert sorted(run.numbered_files("replay")) == [4, 5, 6, 7]
    assert "missing" not in caplog.text


def test_the_method_changes_with_its_heads_its_state_and_its_options(run):
    def go_on(*changes):
        after = train(tiny(*changes, f"iterations={run.last_iteration() + 1}"), run.path)
        return after, "rank" in Model.load(run.path).info.heads

    plain, has_heads = go_on("control.method=none")
    assert not has_heads and plain.metrics()[-1]["restarted_games"] == 0
    own, _ = go_on(SWING, "control.options.lead=0")
    assert own.settings_at().control.options == {"lead": 0}
    with pytest.raises(FupanError, match=r"pass --set control\.method=restart_rule"):
        go_on()
    again, has_heads = go_on("control.method=rgsc")
    assert has_heads and stored_entries(again)[0] and not again.settings_at().control.options


def test_a_run_moves_to_a_larger_board_and_begins_a_half_done_iteration_again(run, monkeypatch, caplog):
    with monkeypatch.context() as patch:
        patch.setattr(loop, "GRACE_SECONDS", 0)
        train(tiny("iterations=4"), run.path, minutes=1e-9)
    assert run.unfinished_path.exists()
    train(tiny("game.size=5", "iterations=4"), run.path)
    assert "iteration 4 begins again" in caplog.text
    assert {game.opening.size for game in run.episodes(4)} == {5}
    assert Model.load(run.path).info.size == 5


@pytest.mark.parametrize(
    "change, message",
    [
        ("network.blocks=3", "network.blocks = 2, not 3"),
        ("optimizer.name=sgd", "optimizer.name = muon, not sgd"),
        ("search.score_weight=0.5", "needs a score head"),
        ("control.ema=2", "less than or equal to 1"),
    ],
)
def test_a_change_that_the_run_cannot_take_leaves_it_as_it_was(run, tmp_path, change, message):
    with pytest.raises(FupanError, match=message):
        train("hex7", run.path, overrides=[*TINY, change])
    with pytest.raises(FupanError, match=message):
        branch(run.path, tmp_path / "branch", [change])
    assert Run(run.path).changes() == []
    assert [path.name for path in tmp_path.iterdir()] == ["run"]


def test_an_unchanged_branch_is_the_run_as_it_would_have_gone_on(run, tmp_path):
    twin = branch(run.path, tmp_path / "twin", ["iterations=5"])
    reseeded = branch(run.path, tmp_path / "reseeded", ["iterations=4", "seed=1"])
    assert run.last_iteration() == 3
    train(tiny("iterations=5"), run.path)
    assert games_of(twin) == games_of(run)
    assert twin.checkpoint().learner == run.checkpoint().learner
    assert games_of(reseeded)[:3] == games_of(run)[:3] and games_of(reseeded)[3] != games_of(run)[3]


@pytest.mark.slow
def test_a_branch_resumes_by_its_command_whatever_has_become_of_its_source(run, tmp_path):
    command = ["branch", run.path, "--out", tmp_path / "arm", "--set", "control.method=gevc"]
    assert "has 4 iterations" in fupan(*command, "--iterations", 4).stdout
    assert "no branch of" in refusal("branch", tmp_path / "arm", "--out", run.path)
    shutil.rmtree(run.path)
    arm = branch(run.path, tmp_path / "arm", ["iterations=5"])
    assert arm.metrics()[-1]["restarted_games"] and arm.changes() == [Change(4, {"control.method": "gevc"})]
    assert json.loads((arm.path / "run.json").read_text())["branch"] == {"of": "run", "iteration": 3}


def test_a_fine_tuning_and_a_task_branch_too(run, tmp_path):
    tuned = finetune(
        run.path, tmp_path / "tuned", ["selfplay.workers=1", "finetune.fill_iterations=0", "iterations=1"]
    )
    assert branch(tuned.path, tmp_path / "a", ["control.method=none", "iterations=2"]).parent_path.exists()
    task = train(tiny_task("iterations=1"), tmp_path / "task")
    assert branch(task.path, tmp_path / "b", ["control.method=none", "iterations=2"]).last_iteration() == 2
