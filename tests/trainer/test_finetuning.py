from pathlib import Path

import pytest
import torch
from runs import TINY, tiny

from fupan.engine import FupanError, Model, NetworkEvaluator, Rules
from fupan.engine.encoders import sample_planes
from fupan.trainer import finetune, train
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
    return NetworkEvaluator(model, backend="onnxruntime").outputs(
        sample_planes(Rules.of(model.info.game, size), 16)
    )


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


def test_it_resumes_in_any_stage_as_if_unbroken(plain, tmp_path):
    whole = finetune(plain, tmp_path / "whole", [*SHORT, "iterations=5"])
    for iterations in range(1, 6):
        parts = finetune(plain / "model.onnx", tmp_path / "parts", [*SHORT, f"iterations={iterations}"])
    assert parts.checkpoint().learner == whole.checkpoint().learner
    with pytest.raises(FupanError, match=r"finetune\.source"):
        finetune(plain / "models" / "000001.onnx", tmp_path / "parts", SHORT)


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
    network(torch.from_numpy(sample_planes(settings.game.rules, 16)))
    assert torch.stack(alive).float().mean(1).min() > 0.5


@each_shipped_model
def test_every_shipped_model_can_be_rebuilt_in_torch(path):
    settings, build = prepare_finetuning(path)
    planes = torch.from_numpy(sample_planes(Rules.of(settings.game.name, 6), 16))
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


def test_a_network_of_the_wrong_shape_is_told_what_to_return(tmp_path):
    network = load_own_network(EXAMPLE)
    network.policy = torch.nn.Linear(24 * 49, 49)
    with pytest.raises(FupanError, match=r"must return \[batch, 50\]"):
        finetune(network, tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_the_networks_shape_cannot_be_changed(plain):
    with pytest.raises(FupanError, match=r"network\.blocks comes with the model"):
        prepare_finetuning(plain, ["network.blocks=9"])
