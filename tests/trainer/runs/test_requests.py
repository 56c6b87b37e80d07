"""Which commands resume a run, and with what settings."""

import shutil

import pytest
from runs import TINY, forget_request, tiny

from fupan.engine import FupanError, Model
from fupan.trainer import Settings, load_settings, train
from fupan.trainer.config import loading
from fupan.trainer.config.sections import OptimizerSettings
from fupan.trainer.control.sgf_openings import SgfOpenings
from fupan.trainer.replay import Reanalyser
from fupan.trainer.runs.requests import settings_for
from fupan.trainer.workers.local import LocalWorkers

MINE = '[game]\nname = "hex"\nsize = 4\n[control]\nema = 0.25\n'


@pytest.fixture(params=["recorded", "as release 0.15 left it"])
def begin(request, tmp_path):
    """Trains one iteration."""

    def begin(source="hex7", *overrides):
        run = train(source, tmp_path / "run", overrides=[*TINY, *overrides, "iterations=1"])
        if request.param != "recorded":
            forget_request(run)
        return run

    return begin


@pytest.fixture
def edit_preset(tmp_path, monkeypatch):
    """As a later release might."""
    folder = tmp_path / "presets"
    folder.mkdir()
    for name in loading.preset_names():
        (folder / f"{name}.toml").write_bytes((loading.PRESETS / f"{name}.toml").read_bytes())
    monkeypatch.setattr(loading, "PRESETS", folder)

    def edit(name, old, new):
        path = folder / f"{name}.toml"
        assert old in path.read_text()
        path.write_text(path.read_text().replace(old, new))

    return edit


def resumed_with(run, source, *overrides):
    return settings_for(run.path, loading.read_request(source, [*TINY, *overrides]))


def test_a_run_goes_on_as_it_began_after_defaults_have_changed(begin, edit_preset, monkeypatch, trained_run):
    run = begin()
    edit_preset("hex7", "learning_rate = 0.01", "learning_rate = 0.5")
    edit_preset("hex7", "reply = 0.15", "path = 0.5")
    monkeypatch.setattr(OptimizerSettings.model_fields["momentum"], "default", 0.5)
    assert (tiny().optimizer.learning_rate, tiny().optimizer.momentum) == (0.5, 0.5)
    train(tiny("iterations=2"), run.path)
    train("hex7", run.path, overrides=[*TINY, "iterations=3"])
    assert run.checkpoint().learner == trained_run.checkpoint().learner


def test_a_new_default_that_conflicts_with_the_first_command_does_not_stop_it(begin, edit_preset):
    run = begin("hex7", "replay.path_span=8")
    edit_preset("hex7", "growth = 0.3", "path_decay = 0.2")
    assert resumed_with(run, "hex7", "replay.path_span=8").replay.path_decay == 0.1


def test_a_request_for_another_run_is_refused(begin, edit_preset):
    run = begin("hex7", "control.ema=0.25", "seed=3")
    edit_preset("hex7", "learning_rate = 0.01", "learning_rate = 0.5")
    for source, overrides, cause in [
        ("hex11", ["control.ema=0.25", "seed=3"], "holds a run with"),
        ("go9", ["control.ema=0.25", "seed=3"], "game.name = hex, not go"),
        ("hex7", ["control.ema=0.25", "seed=4"], "seed = 3, not 4"),
        ("hex7", ["control.ema=0.25"], "seed = 3, not 0"),
        ("hex7", ["seed=3"], "control.ema = 0.25, not 0.5"),
        ("hex7", ["control.ema=0.25", "seed=3", "network.channels=16"], "channels = 8, not 16"),
        ("hex7", ["control.ema=0.25", 'seed="3"'], "seed = 3, not '3'"),
    ]:
        with pytest.raises(FupanError, match=cause):
            resumed_with(run, source, *overrides)


def test_a_users_file_resumes_after_a_default_has_changed_and_takes_up_its_edits(
    begin, tmp_path, monkeypatch
):
    path = tmp_path / "mine.toml"
    path.write_text(MINE)
    run = begin(path)
    monkeypatch.setattr(OptimizerSettings.model_fields["momentum"], "default", 0.5)
    assert resumed_with(run, path).optimizer.momentum == 0.9
    path.write_text(MINE.replace("0.25", "0.75"))
    assert resumed_with(run, path).control.ema == 0.75
    path.write_text(MINE.replace("ema = 0.25", ""))
    with pytest.raises(FupanError, match="holds a run with control"):
        resumed_with(run, path)


def test_settings_made_or_changed_in_code_count_as_the_users_choice(begin):
    run = begin()
    with pytest.raises(FupanError, match="seed = 0, not 9"):
        train(tiny().model_copy(update={"seed": 9}), run.path)
    with pytest.raises(FupanError, match=r"holds a run with network\.blocks = 2, not 3"):
        train(Settings.model_validate({"game": {"name": "hex", "size": 4}}), run.path)


def test_equal_settings_are_equal_wherever_they_came_from(trained_run):
    assert trained_run.settings == tiny("iterations=3") != tiny("iterations=4")


def test_a_resumed_run_takes_up_the_precision_that_is_asked_for(tmp_path):
    train(tiny("optimizer.precision=fp32", "iterations=1"), tmp_path / "fp32")
    shutil.copytree(tmp_path / "fp32", tmp_path / "bf16")
    fp32, bf16 = (train(tiny(f"optimizer.precision={name}"), tmp_path / name) for name in ("fp32", "bf16"))
    assert fp32.checkpoint().learner != bf16.checkpoint().learner
    assert Model.load(bf16.path).info.training["settings"]["optimizer"]["precision"] == "bf16"


def test_a_resumed_run_takes_up_overlap_and_the_back_end(tmp_path, monkeypatch):
    calls = {}

    def watch(owner, name):
        original = getattr(owner, name)

        def watched(*arguments):
            calls[name] = arguments
            return original(*arguments)

        monkeypatch.setattr(owner, name, watched)

    run = tmp_path / "run"
    train(
        tiny("replay.reanalyse=0.5", "selfplay.overlap=false", "selfplay.backend=openvino", "iterations=1"),
        run,
    )
    watch(LocalWorkers, "play_while")
    watch(SgfOpenings, "entries")
    watch(Reanalyser, "policies")
    (tmp_path / "game.sgf").write_text("(;GM[11]SZ[4]RE[W+R];B[a1];W[b2])")
    changes = ["replay.reanalyse=0.5", "selfplay.overlap=true", "selfplay.workers=2"]
    train(tiny(*changes), run, openings=tmp_path / "game.sgf")
    assert "play_while" in calls
    _, for_openings, _ = calls["entries"]
    reanalyser, size, _ = calls["policies"]
    assert for_openings.backend == reanalyser._search(size).evaluator.backend == "onnxruntime"


@pytest.mark.parametrize(
    ("preset", "override"), [("hex7", "search.score_weight=0.3"), ("go9", "loss.score=0")]
)
def test_a_new_run_cannot_weigh_a_score_that_it_has_no_head_for(tmp_path, preset, override):
    with pytest.raises(FupanError, match=r"search\.score_weight: it needs a score head"):
        train(load_settings(preset, [*TINY, "game.size=5", override]), tmp_path / "run")
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("name", loading.preset_names())
def test_every_preset_can_begin_a_run(tmp_path, name):
    assert settings_for(tmp_path, loading.read_request(name)) == load_settings(name)
