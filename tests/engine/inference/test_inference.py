import json
import logging
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import onnx
import pytest
from boards import random_game

from fupan.engine import FupanError, Model, NetworkEvaluator, Rules
from fupan.engine.inference import BACKENDS, cache, choice, evaluator, runner, trial
from fupan.engine.inference.backends import promising_backends
from fupan.engine.system import machine
from fupan.weights import shipped_model


@pytest.fixture(scope="module")
def model():
    return Model.load(shipped_model("hex", 7))


def states_of_a_game(size=7):
    rules = Rules.of("hex", size)
    states = [position.state.copy() for position in random_game(rules, np.random.default_rng(0))]
    return np.concatenate(states[:-1], dtype=rules.game.state)


def reference(model, **options):
    return NetworkEvaluator(model, backend="onnxruntime", **options)


def test_every_back_end_of_this_machine_agrees_with_the_reference(model):
    states = states_of_a_game()
    expected = reference(model)(states)
    for name in promising_backends(model.graph, "cpu"):
        judge = NetworkEvaluator(model, backend=name)
        found = judge(states)
        assert judge.backend == name
        assert np.abs(found.value - expected.value).mean() < (
            1e-4 if name in ("onnxruntime", "openvino") else 0.04
        )
        assert np.corrcoef(found.logits.ravel(), expected.logits.ravel())[0, 1] > 0.99


@pytest.mark.slow
def test_threads_that_start_a_back_end_together_all_get_their_answers(model):
    for name in promising_backends(model.graph, "cpu"):
        command = [sys.executable, Path(__file__).with_name("racing_threads.py"), name]
        assert subprocess.check_output(command, text=True, timeout=120).split() == ["2", "2", "2"]


def test_a_back_end_that_fails_gives_way_and_says_so(model, monkeypatch, caplog):
    def fails_in_use(*_):
        return lambda planes: 1 / 0

    monkeypatch.setitem(BACKENDS, "openvino", fails_in_use)
    judge, states = NetworkEvaluator(model, backend="openvino"), states_of_a_game()
    with caplog.at_level(logging.WARNING):
        assert (judge(states).value == reference(model)(states).value).all()
    assert "openvino back end failed (division by zero); using onnxruntime" in caplog.text


def test_a_later_back_end_goes_ahead_only_by_a_margin_and_none_follows_the_reference():
    times = {"onnxruntime": 10, "a": 5, "b": 4.8, "c": 3, "d": 9.5}
    assert trial.rank_by_speed(times) == ["c", "a", "b", "onnxruntime"]


def test_the_trial_is_remembered(model, monkeypatch, tmp_path):
    opened = []
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path))
    monkeypatch.setitem(BACKENDS, "instant", lambda *_: opened.append(True) or (lambda planes: {}))
    assert trial.ranked_backends(model, 1)[0] == trial.ranked_backends(model, 1)[0] == "instant"
    assert len(opened) == 1


@pytest.fixture
def drifting(model, monkeypatch):
    """The fastest back end is right about `model`, and wrong in one head about any other of its shape."""

    def install(head):
        def backend(graph, shape, threads):
            exact = BACKENDS["onnxruntime"](graph, shape, threads)
            if graph.content == model.content:
                return exact
            return lambda planes: (heads := exact(planes)) | {head: -heads[head]}

        monkeypatch.setitem(BACKENDS, "drifting", backend)
        monkeypatch.setattr(choice, "ranked_backends", lambda *_: ["drifting", "onnxruntime"])
        runner._warn_once.cache_clear()
        return Model.parse(with_metadata(model, training={"iteration": 9999}))

    return install


@pytest.mark.parametrize(("head", "words"), [("value", "values"), ("policy", "policies")])
def test_each_model_is_vetted_on_its_own(model, drifting, caplog, head, words):
    later, states = drifting(head), states_of_a_game()
    judges = [NetworkEvaluator(each) for each in (model, later, later)]
    for judge in judges:
        assert (judge(states).value == reference(model)(states).value).all()
    assert [judge.backend for judge in judges] == ["drifting", "onnxruntime", "onnxruntime"]
    assert not caplog.messages


def test_an_inaccurate_back_end_that_was_asked_for_is_kept_with_a_warning(drifting, caplog):
    judge = NetworkEvaluator(drifting("value"), backend="drifting")
    judge(states_of_a_game())
    assert judge.backend == "drifting"
    assert "auto would choose another" in caplog.text


def test_no_more_threads_are_started_than_there_are_cores(model, monkeypatch, caplog):
    asked = []
    monkeypatch.setitem(BACKENDS, "watched", lambda graph, shape, threads: asked.append(threads))
    monkeypatch.setattr(machine, "available_cores", lambda: 3)
    NetworkEvaluator(model, backend="watched", threads=256)(states_of_a_game())
    assert asked == [3]
    assert "using 3 threads" in caplog.text


def test_a_models_repr_is_one_short_line(model):
    assert repr(model) == f"<Model for hex on size 7, {shipped_model('hex', 7).stat().st_size:,} bytes>"
    assert len(repr(model.graph)) < 100


@pytest.mark.parametrize("budget", [1000, 1 << 20])
def test_the_cache_changes_no_verdict_even_when_its_slots_collide(model, monkeypatch, budget):
    monkeypatch.setattr(evaluator, "CACHE_BYTES", budget)
    states, cached, plain = states_of_a_game(), reference(model), reference(model, cache=False)
    for seed in range(5):
        batch = states[np.random.default_rng(seed).integers(len(states), size=20)]
        for ours, theirs in zip(cached(batch), plain(batch), strict=True):
            assert ours == pytest.approx(theirs, abs=1e-4)


def test_the_cache_evaluates_each_position_once(model, monkeypatch):
    judge, states, asked = reference(model), states_of_a_game(), []
    outputs = judge.outputs
    monkeypatch.setattr(judge, "outputs", lambda planes: asked.append(len(planes)) or outputs(planes))
    for rows in ([0, 1, 0, 2], [2, 1], [3, 0]):
        judge(states[rows])
    assert asked == [3, 1]


def test_no_size_of_batch_needs_more_compiling(model):
    """That would cost seconds on a running clock."""
    for name in promising_backends(model.graph, "cpu"):
        judge, states = NetworkEvaluator(model, backend=name), states_of_a_game()
        judge(states[:1])
        before = len(cache.answer.signatures)
        for count in (1, 2, 9, 9):
            judge(states[:count])
        assert len(cache.answer.signatures) == before


def test_one_model_plays_every_size(model):
    judge = NetworkEvaluator(model)
    assert [judge(states_of_a_game(size)[:2]).logits.shape for size in (3, 19)] == [(2, 10), (2, 362)]


def with_metadata(model, **changes):
    graph = onnx.load_from_string(model.content)
    onnx.helper.set_model_props(graph, {"fupan": json.dumps(json.loads(model.info.to_json()) | changes)})
    return graph.SerializeToString()


def test_unusable_models_are_refused_by_cause(model, tmp_path):
    cases = {
        "truncated": model.content[: len(model.content) // 2],
        "not an ONNX model": b"hello",
        "format 99; upgrade": with_metadata(model, format=99),
        "version 99 of the input planes": with_metadata(model, planes_version=99),
        "no encoder named 'katago'": with_metadata(model, encoder="katago"),
        "is a model for hex, not for go": model.content,
    }
    for cause, content in cases.items():
        (tmp_path / "model.onnx").write_bytes(content)
        with pytest.raises(FupanError, match=cause):
            Model.load(tmp_path / "model.onnx", "go")


def test_a_model_without_calibration_is_not_tried_in_int8(model):
    assert "openvino-int8" not in promising_backends(
        replace(model, info=replace(model.info, ranges={})).graph
    )
