import logging

import numpy as np
import pytest
from katago_files import write_network
from programs import named_by

from fupan.engine import FupanError, Model, NetworkEvaluator, Rules
from fupan.engine.encoders import sample_states
from fupan.engine.inference import BACKENDS, conversion, converted
from fupan.engine.inference.backends import rounding
from fupan.engine.system.arrays import softmax


@pytest.fixture
def network(tmp_path, monkeypatch):
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path / "cache"))
    return write_network(tmp_path / "tiny.bin.gz")


def conversions(caplog, path):
    with caplog.at_level(logging.INFO, "fupan"):
        caplog.clear()
        Model.load(path)
    return caplog.text.count("converting")


def test_a_network_is_converted_once_wherever_its_file_goes(network, caplog):
    assert conversions(caplog, network) == 1
    assert conversions(caplog, network.rename(network.with_name("moved.bin.gz"))) == 0


def test_other_weights_under_the_same_name_are_another_model(network):
    before = Model.load(network)
    after = Model.load(write_network(network, seed=1))
    assert after.content != before.content and after.fingerprint != before.fingerprint


def test_a_damaged_or_outdated_conversion_is_made_again(network, caplog, monkeypatch):
    fingerprint = Model.load(network).fingerprint
    (cached,) = network.parent.glob("cache/katago/*.onnx")
    cached.write_bytes(cached.read_bytes()[:1000])
    assert conversions(caplog, network) == 1
    monkeypatch.setattr(converted, "_converter_digest", lambda: "newer")
    assert conversions(caplog, network) == 1
    assert Model.load(network).fingerprint == fingerprint  # so a match with it still resumes


def test_it_plays_with_nowhere_to_keep_the_conversion(network, caplog):
    (network.parent / "cache").write_text("a file, where the folder should be")
    assert Model.load(network).info.game == "go"
    assert "cannot keep the converted network" in caplog.text


def test_a_slow_calibration_reports_its_progress(network, caplog, monkeypatch):
    monkeypatch.setattr(conversion, "SECONDS_BETWEEN_REPORTS", -1)
    conversions(caplog, network)
    assert caplog.messages[-1] == "calibrating it for int8: 100%"


def test_it_plays_only_go(network):
    with pytest.raises(FupanError, match="a model for go, not for hex"):
        Model.load(network, "hex")


def test_balancing_leaves_inputs_and_weights_equally_uneven():
    kernels = np.array([1.0, 0.25]).reshape(1, 2, 1, 1)
    # sqrt(1 / 1) and sqrt(4 / 0.25): inputs then reach 1 and 1, and the weights are 1 and 1.
    assert rounding.balance(np.array([1.0, 4.0]), kernels) == pytest.approx([1, 4])


def errors(model, backend, states):
    """The policy's KL from the reference, and the mean error of the win rate."""
    expected = NetworkEvaluator(model, backend="onnxruntime")(states)
    evaluator = NetworkEvaluator(model, backend=backend)
    found = evaluator(states)
    assert evaluator.backend == backend
    policy = softmax(expected.logits)
    divergence = (policy * np.log(policy / softmax(found.logits))).sum(1).mean()
    return divergence, np.abs(found.value - expected.value).mean() / 2


@pytest.mark.parametrize(
    ("activation", "blocks"),
    [("RELU", ["nested", "nested"]), ("MISH", ["nested", "attention", "learned_attention", "feed_forward"])],
)
def test_every_kind_of_block_runs_on_openvino(network, activation, blocks):
    model = Model.load(write_network(network, version=17, blocks=blocks, activation=activation))
    planes = model.encoder.encode(sample_states(Rules.of("go", 12), 8, 3))
    reference, fp32, rounded = (
        BACKENDS[name](model.graph, planes.shape[1:], 1)(planes)["policy"]
        for name in ("onnxruntime", "openvino", "openvino-int8")
    )
    assert fp32 == pytest.approx(reference, abs=1e-4)
    assert 0.001 < (rounded - reference).std() / reference.std() < 0.08


@pytest.mark.parametrize("backend", ["openvino-int8", "numba-int8"])
def test_a_real_network_keeps_its_judgement_in_int8(backend):
    model = Model.load(named_by("FUPAN_KATAGO_MODEL"))
    divergence, win_rate = errors(model, backend, sample_states(Rules.of("go", 9), 64, 3))
    assert 0 < divergence < 0.02 and win_rate < 0.03
