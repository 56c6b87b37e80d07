import gzip
import logging
import shutil

import numpy as np
import onnx
import pytest
from katago_files import write_network
from models import planes_for

from fupan.engine import FupanError, Model, NetworkEvaluator
from fupan.engine.katago import read_network
from fupan.trainer import finetune, load_settings
from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.runs.katago_files import file_of

QUICK = [
    "game.size=5",
    "search.simulations=2",
    "selfplay.workers=1",
    "selfplay.backend=onnxruntime",
    "selfplay.states=160",
    "selfplay.parallel_games=2",
    "optimizer.batch_size=8",
    "optimizer.steps=2",
    "optimizer.learning_rate=0.001",
    "finetune.head_steps=2",
    "finetune.rehearsal_sizes=[6]",
    "finetune.check_share=0",
]
STAGES = [*QUICK, "finetune.head_iterations=1", "finetune.fill_iterations=1"]


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    return write_network(tmp_path_factory.mktemp("katago") / "original.bin.gz")


@pytest.fixture(scope="module")
def tuned(original):
    return finetune(original, original.parent / "tuned", [*STAGES, "iterations=4"])


def outputs(path):
    model = Model.load(path)
    planes = planes_for(model, 8, 6)
    return NetworkEvaluator(model, backend="onnxruntime").outputs(planes)


def test_training_changes_the_kernels_and_leaves_the_norms_alone(original, tuned):
    assert [line["stage"] for line in tuned.metrics()] == ["heads", "fill", "train", "train"]
    model = Model.load(tuned.path)
    assert {"rank", "regret", "score", "ownership"} <= set(model.info.heads)
    assert model.info.channel_ranges.keys() == Model.load(original).info.channel_ranges.keys()
    for before, after in zip(read_network(original).arrays, file_of(model).arrays, strict=True):
        assert np.array_equal(before, after) == (before.ndim != 4)


def test_it_resumes_as_if_unbroken_after_the_original_has_gone(original, tuned, tmp_path):
    copy = shutil.copy(original, tmp_path / "copy.bin.gz")
    run = finetune(copy, tmp_path / "run", [*STAGES, "iterations=1"])
    run.export(tmp_path / "untouched.bin.gz")
    untouched, before = (
        gzip.decompress(path.read_bytes()) for path in (tmp_path / "untouched.bin.gz", original)
    )
    assert untouched == before
    finetune(copy, run.path, [*STAGES, "iterations=3"])
    copy.unlink()
    finetune(run.path, run.path, ["iterations=4"])
    assert run.checkpoint().learner == tuned.checkpoint().learner


@pytest.mark.parametrize("ending", ["bin.gz", "txt.gz"])
def test_the_export_has_the_runs_outputs_under_a_name_of_its_own(original, tuned, tmp_path, ending):
    out = tmp_path / f"tuned.{ending}"
    tuned.export(out)
    assert read_network(out).name.startswith(read_network(original).name + "-fupan-")
    for head, output in outputs(out).items():
        assert output == pytest.approx(outputs(tuned.path)[head], abs=1e-6)
    assert outputs(out)["value"] != pytest.approx(outputs(original)["value"], abs=1e-6)


def test_an_export_replaces_an_earlier_export_but_no_original(original, tuned, tmp_path):
    export = tmp_path / "tuned.bin.gz"
    tuned.export(export)
    tuned.export(export)
    child = finetune(export, tmp_path / "child", [*QUICK, "control.method=gevc", "iterations=1"])
    notes = tmp_path / "notes.txt.gz"
    notes.write_bytes(b"mine")
    for run, path in ((tuned, original), (child, export), (child, original), (tuned, notes)):
        before = path.read_bytes()
        with pytest.raises(FupanError, match="may be an original"):
            run.export(path)
        assert path.read_bytes() == before
    name = Model.load(child.path).info.training["name"]
    assert name.count("-fupan-") == 1 and name != read_network(export).name


def test_what_katago_could_not_load_is_not_written(trained_run, tuned, tmp_path):
    with pytest.raises(FupanError, match="did not begin as a KataGo network"):
        trained_run.export(tmp_path / "hex.bin.gz")
    with pytest.raises(FupanError, match=r"should end in \.bin\.gz"):
        tuned.export(tmp_path / "tuned.gz")
    assert not list(tmp_path.iterdir())


def test_a_further_fine_tuning_keeps_the_regret_heads_and_the_safeguards(tuned, tmp_path):
    tuned.export(tmp_path / "tuned.onnx")
    settings, build = prepare_finetuning(tmp_path / "tuned.onnx", ["game.size=10"])
    assert settings.finetune.head_iterations == 0
    assert settings.finetune.pull and settings.selfplay.states == 4 * tuned.settings.selfplay.states
    assert build(settings).graph().proto.graph == onnx.load(tmp_path / "tuned.onnx").graph


def test_a_transformer_is_fine_tuned_under_territory_rules(tmp_path):
    shape = {"version": 17, "blocks": ("nested", "attention", "feed_forward"), "activation": "MISH"}
    network = write_network(tmp_path / "transformer.bin.gz", **shape)
    changes = ["game.rule_set=japanese", "control.method=none", "selfplay.states=200", "iterations=1"]
    run = finetune(network, tmp_path / "run", [*QUICK, *changes])
    assert {str(game.opening.rules.rule_set) for game in run.episodes(1)} == {"japanese"}
    assert run.metrics()[0]["rehearsal_loss"] > 0


@pytest.mark.parametrize("setting", ["loss.reply=0.1", "selfplay.exploration=0.1", "network.kind=alphazero"])
def test_what_the_network_lacks_is_refused(original, setting):
    with pytest.raises(FupanError, match=setting.partition("=")[0]):
        prepare_finetuning(original, [setting])


def test_train_cannot_make_a_katago_network():
    with pytest.raises(FupanError, match="give that to fupan finetune"):
        load_settings("go9", ["network.kind=katago"])


@pytest.mark.parametrize(("simulations", "warns"), [(32, False), (100_000, True)])
def test_a_run_that_would_take_days_says_so(original, tmp_path, caplog, simulations, warns):
    changes = [f"search.simulations={simulations}", "selfplay.workers=1"]
    with caplog.at_level(logging.WARNING):
        prepare_finetuning(original, changes, tmp_path / "run")
    assert ("would take about" in caplog.text) == warns


@pytest.mark.parametrize(("size", "advice"), [(19, "try --set game.size=9"), (9, "try fewer --iterations")])
def test_a_smaller_board_is_advised_only_where_there_is_one(original, tmp_path, caplog, size, advice):
    changes = ["search.simulations=100000", "iterations=5000", "selfplay.workers=1", f"game.size={size}"]
    with caplog.at_level(logging.WARNING):
        prepare_finetuning(original, changes)  # As a study reads its plan.
        prepare_finetuning(original, changes, tmp_path / "run")
    assert caplog.text.count(advice) == 1
