import logging
import runpy
import shutil
from pathlib import Path

import pytest
import torch
from models import planes_for
from runs import TINY, forget_request, tiny

from fupan import weights
from fupan.engine import FupanError, Model, NetworkEvaluator, Rules
from fupan.engine.encoders import sample_planes
from fupan.trainer import Run, finetune, finetuning, load_settings, parents, train
from fupan.trainer.finetuning import prepare_finetuning
from fupan.trainer.learning.export import exported_weights
from fupan.trainer.networks.own import load_own_network
from fupan.weights import shipped_model

EXAMPLE = f"{Path(__file__).parents[2] / 'examples' / 'own_network.py'}:build"
SHORT = [
    "finetune.head_iterations=2",
    "finetune.head_steps=4",
    "finetune.fill_iterations=1",
    "selfplay.workers=1",
    "selfplay.backend=onnxruntime",
]
QUICK = [each for each in TINY if not each.startswith(("network", "game", "iterations"))]


@pytest.fixture(scope="module")
def plain(tmp_path_factory):
    """Without regret heads, and with batch norm."""
    return train(
        tiny("control.method=none", "network.batch_norm=true"), tmp_path_factory.mktemp("plain")
    ).path


def outputs(path, size=4):
    model = Model.load(path)
    return NetworkEvaluator(model, backend="onnxruntime").outputs(planes_for(model, 16, size))


def test_the_recipe_runs_in_stages_and_the_frozen_ones_change_only_the_regret_heads(plain, tmp_path):
    run = finetune(plain, tmp_path, [*SHORT, "iterations=4"])
    first, _, filling, training = metrics = run.metrics()
    assert [line["stage"] for line in metrics] == ["heads", "heads", "fill", "train"]
    before, *later = (exported_weights(Model.load(path)) for path in (plain, *map(run.model_path, (1, 3, 4))))
    assert any("running_var" in name for name in before)
    assert all(torch.equal(before[name], later[1][name]) for name in before)
    assert all(
        (outputs(plain)[head] == outputs(run.model_path(3))[head]).all() for head in ("policy", "value")
    )
    assert not torch.equal(later[0]["regret_head.0.weight"], later[1]["regret_head.0.weight"])
    assert not torch.equal(before["stem.0.weight"], later[2]["stem.0.weight"])
    assert "buffer_states" not in first and filling["buffer_states"] > 0
    assert filling["replay_states"] == 0 < training["replay_states"] <= training["states"]


def test_the_first_iterations_draw_no_more_states_than_the_window_has(plain, tmp_path):
    steps = {}
    changes = ["control.method=none", "selfplay.workers=1", "replay.window=1", "optimizer.steps=30"]
    run = finetune(
        plain,
        tmp_path,
        [*changes, "optimizer.batch_size=16", "iterations=6"],
        on_progress=lambda progress: steps.update({progress.iteration: progress.steps}),
    )
    for line in run.metrics()[:5]:
        taken = steps[line["iteration"]]
        assert 16 * (taken - 1) < line["replay_states"] <= 16 * taken < 16 * 30
    assert steps[6] == 30


def test_it_resumes_in_any_stage_as_if_unbroken(plain, tmp_path):
    whole = finetune(plain, tmp_path / "whole", [*SHORT, "iterations=5"])
    for iterations in range(1, 6):
        parts = finetune(plain / "model.onnx", tmp_path / "parts", [*SHORT, f"iterations={iterations}"])
    assert parts.checkpoint().learner == whole.checkpoint().learner


def test_a_short_half_life_counts_only_the_train_stage(plain, tmp_path):
    changes = ["optimizer.half_life=4", "finetune.head_iterations=0", "finetune.fill_iterations=2"]
    run = finetune(plain, tmp_path, [*SHORT, *changes, "iterations=3"])
    assert [line["stage"] for line in run.metrics()] == ["fill", "fill", "train"]


@pytest.mark.parametrize(("iterations", "warns"), [(3, True), (4, False)])
def test_a_run_too_short_to_reach_training_says_so(plain, tmp_path, caplog, iterations, warns):
    with caplog.at_level(logging.WARNING):
        finetune(plain, tmp_path, [*SHORT, f"iterations={iterations}"])
    assert ("ends before the train stage, which begins at iteration 4" in caplog.text) == warns


def test_when_the_parent_has_changed_the_advice_resumes_the_run(plain, tmp_path):
    whole = finetune(plain, tmp_path / "whole", [*SHORT, "iterations=4"])
    parent = shutil.copy(plain / "model.onnx", tmp_path / "parent.onnx")
    out = finetune(parent, tmp_path / "parts", [*SHORT, "iterations=2"]).path
    shutil.copy(plain / "models" / "000001.onnx", parent)
    with pytest.raises(FupanError, match="began from another model") as refusal:
        finetune(parent, out, [*SHORT, "iterations=4"])
    assert f"fupan finetune {out} --out {out}" in str(refusal.value)
    assert finetune(out, out, ["iterations=4"]).checkpoint().learner == whole.checkpoint().learner


def test_train_and_finetune_do_not_take_each_others_runs(plain, tmp_path):
    for source in (plain, plain / "models" / "000001.onnx"):
        with pytest.raises(FupanError, match="fupan train began"):
            finetune(source, plain)
    finetune(plain, tmp_path, [*SHORT, "iterations=1"])
    with pytest.raises(FupanError, match="resume it with fupan finetune"):
        train(tiny(), tmp_path)


def test_a_run_that_has_saved_nothing_begins_again_from_the_new_parent(plain, tmp_path):
    def interrupt(progress):
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        finetune(plain / "models" / "000001.onnx", tmp_path / "run", SHORT, on_progress=interrupt)
    with pytest.raises(FupanError, match="no weights to go on from"):
        finetune(tmp_path / "run", tmp_path / "run")
    again, direct = (finetune(plain, tmp_path / name, [*SHORT, "iterations=1"]) for name in ("run", "direct"))
    assert again.checkpoint().learner == direct.checkpoint().learner


@pytest.mark.parametrize("recorded", [True, False])
def test_a_run_keeps_its_stages_when_their_default_lengths_change(plain, tmp_path, monkeypatch, recorded):
    first = ["selfplay.workers=1", "finetune.head_steps=1"]
    run = finetune(plain, tmp_path, [*first, "iterations=1"])
    if not recorded:
        forget_request(run)
    monkeypatch.setattr(finetuning, "STAGE_LENGTHS", finetuning.StageLengths(heads=1, fill=1, train=40))
    assert finetune(plain, tmp_path, [*first, "iterations=2"]).metrics()[-1]["stage"] == "heads"
    assert prepare_finetuning(plain, first, tmp_path).settings.iterations == 10 + 3 + 40
    for other in (first[:1], [*first, "seed=1"]):
        with pytest.raises(FupanError, match="holds a run with"):
            finetune(plain, tmp_path, other)
    with pytest.raises(FupanError, match=r"finetune\.head_iterations"):
        finetune(plain, tmp_path, [*first, "control.method=none"])


@pytest.mark.parametrize("recorded", [True, False])
def test_a_run_resumes_after_its_shipped_model_is_replaced(plain, tmp_path, monkeypatch, recorded):
    first = [*QUICK, "game.size=4", "finetune.fill_iterations=0"]
    whole = finetune("shipped:hex7", tmp_path / "whole", [*first, "iterations=2"])
    run = finetune("shipped:hex7", tmp_path / "parts", [*first, "iterations=1"])
    if not recorded:
        if run.settings.finetune.source != parents.released_model("shipped:hex7")["finetune.source"]:
            pytest.skip("the shipped model is no longer that of release 0.15")
        forget_request(run)
    (tmp_path / "weights").mkdir()
    for name in ("hex7", "hex11", "go9"):
        shutil.copy(plain / "model.onnx", tmp_path / "weights" / f"{name}.onnx")
    monkeypatch.setattr(weights, "__file__", str(tmp_path / "weights" / "__init__.py"))
    for other in ("shipped:hex11", plain):
        with pytest.raises(FupanError, match="began from another model"):
            finetune(other, run.path, first)
    assert (
        prepare_finetuning(shipped_model("hex", 7), first, run.path).settings.network == run.settings.network
    )
    finetune("shipped:hex7", run.path, [*first, "iterations=2"])
    assert run.checkpoint().learner == whole.checkpoint().learner


def test_a_stored_score_weight_without_a_head_still_resumes_and_is_fine_tuned(tmp_path):
    folder = train(tiny("iterations=1"), tmp_path / "run").path
    stored = folder / "settings.toml"
    stored.write_text(stored.read_text().replace("score_weight = 0.0", "score_weight = 0.3"))
    forget_request(Run(folder))
    assert len(train(tiny("search.score_weight=0.3"), folder).metrics()) == 2
    tuned = finetune(folder, tmp_path / "tuned", ["iterations=1", "selfplay.workers=1"])
    assert tuned.settings.search.score_weight == 0.3
    with pytest.raises(FupanError, match="needs a score head"):
        finetune(folder, tmp_path / "other", ["search.score_weight=0.5"])


def test_a_baseline_goes_straight_to_training_for_as_many_iterations(plain):
    rgsc, baseline = (
        prepare_finetuning(plain, [f"control.method={method}"]).settings for method in ("rgsc", "gevc")
    )
    for settings in (rgsc, baseline):
        assert [settings.stage_at(n + 1) for n in range(settings.iterations)].count("train") == 40
    assert baseline.stage_at(1) == "train"


each_shipped_model = pytest.mark.parametrize(
    "path", sorted(shipped_model("go").parent.glob("*.onnx")), ids=lambda path: path.stem
)


@each_shipped_model
def test_most_units_fire_in_every_block_of_a_shipped_model(path):
    settings, build = prepare_finetuning(path)
    network, alive = build(settings).eval(), []
    for block in network.blocks:
        block.second.register_forward_pre_hook(lambda _, inner: alive.append(inner[0].amax((0, 2, 3)) > 0))
    network(torch.from_numpy(planes_for(Model.load(path), 16, settings.game.size)))
    assert torch.stack(alive).float().mean(1).min() > 0.5


@each_shipped_model
def test_every_shipped_model_can_be_rebuilt_in_torch(path):
    settings, build = prepare_finetuning(path)
    planes = torch.from_numpy(planes_for(Model.load(path), 16, 6))
    assert build(settings).eval()(planes)["policy"].detach().numpy() == pytest.approx(
        outputs(path, 6)["policy"], abs=2e-3
    )


def test_ones_own_network_keeps_its_outputs_while_frozen_and_then_trains(tmp_path):
    run = finetune(EXAMPLE, tmp_path, [*SHORT, *QUICK, "selfplay.states=400", "iterations=4"])
    policy, _, _ = load_own_network(EXAMPLE).eval()(
        torch.from_numpy(sample_planes(Rules.of("hex", 7), 16)) / 16
    )
    frozen, trained = (outputs(run.model_path(iteration), 7) for iteration in (3, 4))
    assert frozen["policy"] == pytest.approx(policy.detach().numpy(), abs=1e-5) != trained["policy"]
    assert "rank" in frozen


@pytest.mark.parametrize(
    ("game", "size", "preset"),
    [
        ("hex", 5, "hex7"),
        ("hex", 7, "hex7"),
        ("hex", 13, "hex11"),
        ("othello", 8, "othello8"),
        ("go", 19, "go9"),
    ],
)
def test_ones_own_network_borrows_the_preset_nearest_in_size(game, size, preset):
    network = torch.nn.Module()
    network.game = game
    network.size = size
    borrowed = parents.open_parent(network).defaults
    assert borrowed["selfplay.states"] == load_settings(preset).selfplay.states
    assert borrowed["variety.random_moves"] == load_settings(preset).variety.random_moves
    assert borrowed["game.size"] == size


def test_ones_own_network_resumes_though_its_first_weights_are_random(tmp_path):
    build = runpy.run_path(EXAMPLE.removesuffix(":build"))["build"]
    first = [*SHORT, *QUICK]
    for iterations, source in enumerate([build(), build(), EXAMPLE], 1):
        run = finetune(source, tmp_path, [*first, f"iterations={iterations}"])
    before, after = (outputs(run.model_path(iteration), 7)["policy"] for iteration in (1, 3))
    assert (before == after).all()  # The first stages leave the policy as the first call made it.
    wider = build()
    wider.unused = torch.nn.Linear(1, 1)
    with pytest.raises(FupanError, match="network with other layers"):
        finetune(wider, tmp_path, first)


def test_ones_own_network_with_other_stored_weights_is_another_model(tmp_path):
    text = Path(EXAMPLE.removesuffix(":build")).read_text()
    for seed in (1, 2):
        loader = f"\ndef load():\n    import torch\n    torch.manual_seed({seed})\n    return build()\n"
        (tmp_path / f"net{seed}.py").write_text(text + loader)
    finetune(f"{tmp_path}/net1.py:load", tmp_path / "run", [*SHORT, *QUICK, "iterations=1"])
    with pytest.raises(FupanError, match="began from other weights"):
        finetune(f"{tmp_path}/net2.py:load", tmp_path / "run", [*SHORT, *QUICK])


def test_a_network_of_the_wrong_shape_is_told_what_to_return(tmp_path):
    network = load_own_network(EXAMPLE)
    network.policy = torch.nn.Linear(24 * 49, 49)
    with pytest.raises(FupanError, match=r"must return \[batch, 50\]"):
        finetune(network, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_networks_shape_cannot_be_changed(plain):
    with pytest.raises(FupanError, match=r"network\.blocks comes with the model"):
        prepare_finetuning(plain, ["network.blocks=9"])
    with pytest.raises(FupanError, match="where it is 2, not '2'"):
        prepare_finetuning(plain, ['network.blocks="2"'])
