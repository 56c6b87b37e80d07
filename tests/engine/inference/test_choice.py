"""Choosing a device. A back end that calls the reference stands in for one on a GPU."""

import logging
import os

import pytest
from models import hex_models, planes_for

from fupan.engine import FupanError, NetworkEvaluator
from fupan.engine.inference import backends, spares, trial
from fupan.engine.inference.backends import BACKENDS, pytorch
from fupan.engine.system import devices


@pytest.fixture
def gpu(monkeypatch, tmp_path):
    """Two GPUs, with torch alone. Returns the faults that its next openings will raise."""
    faults = []

    def on_gpu(graph, shape, threads, device):
        if faults:
            raise faults.pop()
        return pytorch.on_device(graph, shape, threads, "cpu")

    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path))
    monkeypatch.setattr(devices, "nvidia_gpus", lambda: ["First", "Second"])
    monkeypatch.setattr(backends, "gpu_backends", lambda device: ["torch"])
    monkeypatch.setitem(BACKENDS, "torch", on_gpu)
    monkeypatch.setattr(spares, "_spares", [])
    monkeypatch.setattr(trial, "ROUNDS", 1)
    return faults


def test_a_gpu_that_was_asked_for_is_used_however_slow_and_is_named(gpu, monkeypatch):
    monkeypatch.setenv("FUPAN_DEVICE", "cuda:1")
    evaluator = NetworkEvaluator(hex_models()[0])
    evaluator.outputs(planes_for(evaluator.model, 1))
    assert (evaluator.description, evaluator.on_gpu) == ("torch on cuda:1 (Second)", True)


def test_a_failed_trial_gives_its_cause_and_is_held_again_after_a_while(gpu, tmp_path, caplog):
    model = hex_models()[0]
    gpu.append(RuntimeError("the device is busy"))
    assert [trial.ranked_backends(model, 1, "cuda") for _ in range(2)] == [["onnxruntime"]] * 2
    assert caplog.messages == ["the torch back end failed its trial (the device is busy)"]
    (ranking,) = (tmp_path / "rankings").iterdir()
    long_ago = ranking.stat().st_mtime - trial.RETRY_SECONDS
    os.utime(ranking, (long_ago, long_ago))
    assert trial.ranked_backends(model, 1, "cuda") == ["torch", "onnxruntime"]


def test_a_player_whose_gpu_is_full_goes_on_with_the_cpu(gpu, caplog):
    gpu.append(RuntimeError("CUDA error: CUBLAS_STATUS_ALLOC_FAILED when calling `cublasCreate(handle)`"))
    evaluator = NetworkEvaluator(hex_models()[0], backend="torch", device="cuda")
    with caplog.at_level(logging.WARNING):
        evaluator.outputs(planes_for(evaluator.model, 1))
    assert "ran out of memory on cuda:0 (First), and needs a smaller network" in caplog.text
    assert evaluator.description == "onnxruntime on the CPU"


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"device": "cuda:2"}, "last GPU here is cuda:1"),
        ({"device": "tpu"}, "unknown device 'tpu'"),
        ({"device": "cpu", "backend": "tensorrt"}, "only on an NVIDIA GPU"),
    ],
)
def test_an_impossible_choice_is_refused(gpu, options, words):
    with pytest.raises(FupanError, match=words):
        NetworkEvaluator(hex_models()[0], **options)
