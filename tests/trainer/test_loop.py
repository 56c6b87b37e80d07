from itertools import pairwise
from unittest.mock import create_autospec

import pytest
import torch
from runs import TINY, tiny
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

from fupan.engine import FupanError, Model, Position, Rules
from fupan.tools import MatchSettings, play_match
from fupan.trainer import loop, train
from fupan.trainer.data.games import Episode
from fupan.trainer.data.packing import unpack
from fupan.trainer.learning import learner
from fupan.trainer.learning.export import exported_weights
from fupan.trainer.runs.resuming import claim_run
from fupan.trainer.workers.local import LocalWorkers
from fupan.trainer.workers.worker import stored_entries


def model_of(run):
    return (run.path / "model.onnx").read_bytes()


def contents(folder):
    return {
        path: path.read_bytes() for path in folder.rglob("*") if path.is_file() and path.name != "run.lock"
    }


def assert_each_iteration_learnt(run):
    """Its model has other weights than the one before, in every layer."""
    models = [Model.load(run.model_path(line["iteration"])) for line in run.metrics()]
    for earlier, later in pairwise(map(exported_weights, models)):
        unchanged = [name for name in earlier if torch.equal(earlier[name], later[name])]
        assert not [name for name in unchanged if name.endswith(".weight")]


def test_a_run_leaves_metrics_logs_and_a_model(trained_run):
    metrics = trained_run.metrics()
    assert [(line["iteration"], line["states"]) for line in metrics] == [(1, 120), (2, 120), (3, 120)]
    assert 0 < metrics[-1]["restarted_games"] < metrics[-1]["games"]
    logged = EventAccumulator(str(trained_run.path / "tensorboard")).Reload().Scalars("buffer_regret")
    assert [event.value for event in logged] == pytest.approx([line["buffer_regret"] for line in metrics])
    assert {"policy", "value", "rank", "regret"} <= set(Model.load(trained_run.path).info.heads)


def test_self_play_makes_a_model_stronger(tmp_path):
    """It meets its untrained self, and neither has more than a glance at the position."""
    longer = ["network.channels=16", "selfplay.states=600", "optimizer.batch_size=64", "optimizer.steps=25"]
    untrained = train(tiny(*longer, "optimizer.learning_rate=1e-9", "iterations=1"), tmp_path / "untrained")
    trained = train(tiny(*longer, "iterations=6"), tmp_path / "trained")
    players = [f"{run.path},sims=2" for run in (trained, untrained)]
    assert play_match(*players, Rules.of("hex", 4), MatchSettings(60))["wins"] >= 45


def test_train_takes_a_presets_name_or_a_file(trained_run, tmp_path):
    by_name = train("hex7", tmp_path / "name", overrides=[*TINY, "iterations=3"])
    by_file = train(trained_run.path / "settings.toml", tmp_path / "file")
    assert model_of(by_name) == model_of(by_file) == model_of(trained_run)
    with pytest.raises(FupanError, match="did you mean hex7"):
        train("hex-7", tmp_path / "none")
    with pytest.raises(FupanError, match="not a dict"):
        train({"game": "hex"}, tmp_path / "none")


def test_one_seed_and_one_worker_give_one_model(trained_run, tmp_path):
    assert model_of(train(tiny("iterations=3"), tmp_path / "same")) == model_of(trained_run)
    other = train(tiny("iterations=3", "seed=1"), tmp_path / "other")
    assert other.checkpoint().learner != trained_run.checkpoint().learner


@pytest.mark.parametrize(
    "overrides",
    [
        [
            "variety.first_sizes=[3]",
            "variety.first_iterations=1",
            "variety.other_sizes=[3]",
            "variety.other_every=3",
        ],
        ["control.method=gesc", "optimizer.name=sgd", "network.batch_norm=true", "search.algorithm=puct"],
        ["control.method=gevc", "optimizer.name=adamw", "search.full_rate=0.5", "replay.window=1"],
    ],
    ids=["rgsc", "gesc", "gevc"],
)
def test_a_resumed_run_ends_exactly_as_an_unbroken_one(tmp_path, overrides):
    whole = train(tiny(*overrides, "iterations=4"), tmp_path / "whole")
    train(tiny(*overrides, "iterations=2"), tmp_path / "parts")
    parts = train(tiny(*overrides, "iterations=4"), tmp_path / "parts")
    assert model_of(parts) == model_of(whole)
    assert parts.checkpoint().learner == whole.checkpoint().learner


@pytest.mark.parametrize(("preset", "size"), [("go9", 5), ("othello8", 6), ("paper-go9", 5)])
def test_the_other_games_train(tmp_path, preset, size):
    plain = [f"game.size={size}", "selfplay.states=400", "control.method=none"]
    run = train(tiny(*plain, preset=preset), tmp_path)
    assert run.metrics()[-1]["restarted_games"] == 0 < run.metrics()[-1]["games"]
    assert_each_iteration_learnt(run)
    for game in run.episodes(2):
        final = Position(game.opening.rules, game.moves)
        assert (final.rules.name, final.rules.size) == (run.settings.game.name, size)
        assert final.over and final.score() == game.score


def test_each_worker_has_its_own_buffer_and_their_number_may_change(tmp_path):
    run = train(tiny("selfplay.workers=2", "selfplay.states=301", "iterations=1"), tmp_path / "run")
    first, second = stored_entries(run)
    # Each buffer holds what its own worker found: worker 0 plays as it would alone, with its share.
    alone = train(tiny("selfplay.states=151", "iterations=1"), tmp_path / "alone")
    assert first == stored_entries(alone)[0]
    assert second and second != first
    run = train(tiny("selfplay.states=301", "iterations=2"), tmp_path / "run")
    assert stored_entries(run)[0] != first
    assert stored_entries(run)[1] == second


@pytest.mark.parametrize("workers", [2, 4])
def test_with_overlap_every_iteration_still_learns_and_makes_exactly_its_moves(
    tmp_path, workers, monkeypatch
):
    settings = tiny(
        f"selfplay.workers={workers}", "selfplay.overlap=true", "selfplay.parallel_games=2", "iterations=4"
    )
    play_while = create_autospec(LocalWorkers.play_while, side_effect=LocalWorkers.play_while)
    monkeypatch.setattr(LocalWorkers, "play_while", play_while)
    run = train(settings, tmp_path)
    finished = [game for iteration in range(1, 5) for game in run.episodes(iteration)]
    unfinished = [game for snapshot in run.checkpoint().workers for game in unpack(snapshot, Episode)[0]]
    assert sum(len(game.steps) for game in finished + unfinished) == 4 * 120
    assert_each_iteration_learnt(run)
    assert [line["workers"] for line in run.metrics()] == [workers] * 4
    assert play_while.call_count == 3  # The first iteration has no earlier games to learn from.


def test_resuming_a_finished_run_leaves_its_model_as_it_was(tmp_path):
    settings = tiny("selfplay.workers=2", "selfplay.overlap=true", "iterations=3")
    before = model_of(train(settings, tmp_path))
    assert model_of(train(settings, tmp_path)) == before


def test_a_short_iteration_is_finished_though_the_time_is_up(tmp_path, monkeypatch):
    monkeypatch.setattr(loop, "GRACE_SECONDS", 600)
    assert len(train(tiny("iterations=50"), tmp_path, minutes=1e-6).metrics()) == 1


def test_a_loss_that_is_not_finite_stops_the_run_and_keeps_its_checkpoint(tmp_path, monkeypatch):
    good = model_of(run := train(tiny(), tmp_path))
    with monkeypatch.context() as patch:
        patch.setattr(learner, "losses", lambda *_: {"policy": torch.tensor(float("nan"))})
        with pytest.raises(FupanError, match=r"not finite.*keeps its 2 good iterations"):
            train(tiny("iterations=3"), tmp_path)
    assert model_of(run) == good
    assert len(train(tiny("iterations=3"), tmp_path).metrics()) == 3


def test_a_folder_that_holds_something_else_is_left_alone(tmp_path):
    (tmp_path / "settings.toml").write_text("my thesis")
    with pytest.raises(FupanError, match="something other than a run"):
        train(tiny(), tmp_path)
    assert contents(tmp_path) == {tmp_path / "settings.toml": b"my thesis"}


def test_a_run_with_other_settings_is_left_alone(trained_run):
    before = contents(trained_run.path)
    with pytest.raises(FupanError, match=r"network\.blocks = 2, not 3"):
        train(tiny("network.blocks=3"), trained_run.path)
    assert contents(trained_run.path) == before


def test_a_second_trainer_is_kept_out(tmp_path):
    with claim_run(tmp_path, tiny()), pytest.raises(FupanError, match="another trainer"):
        train(tiny(), tmp_path)
