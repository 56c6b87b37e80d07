"""Runs whose networks are in a feeder. torch's back end on the CPU stands in for a GPU."""

import logging
import multiprocessing
from pathlib import Path

import pytest
import torch
from runs import games_of, tiny, tiny_task

from fupan.engine import FupanError
from fupan.engine.inference.backends.pytorch import forwards
from fupan.engine.inference.feeding import Feeder
from fupan.trainer import distill, train
from fupan.trainer.learning.learner import Learner
from fupan.weights import shipped_model

FED = "selfplay.backend=torch"
SHORT = ("selfplay.states=48", "optimizer.steps=1")


@pytest.fixture(autouse=True)
def hearing(caplog):
    caplog.set_level(logging.INFO, "fupan")


def test_workers_share_a_feeder_without_torch_and_its_death_loses_no_iteration(tmp_path, caplog):
    def kill_the_feeder(metrics):
        if metrics["iteration"] == 2:
            feeder, worker = sorted(multiprocessing.active_children(), key=lambda child: child.pid)
            memory_map = Path(f"/proc/{worker.pid}/maps")
            assert not memory_map.exists() or "libtorch" not in memory_map.read_text()
            feeder.kill()

    settings = tiny(FED, *SHORT, "selfplay.workers=2", "selfplay.overlap=false", "iterations=3")
    with pytest.raises(FupanError, match="feeds the GPU has died"):
        train(settings, tmp_path, on_iteration=kill_the_feeder)
    assert caplog.messages == ["training on the CPU; self-play with torch on the CPU"]
    assert not multiprocessing.active_children()
    resumed = train(tiny(*SHORT, "iterations=3"), tmp_path)
    assert [line["workers"] for line in resumed.metrics()] == [2, 2, 1]


def test_runs_of_every_kind_go_through_one_feeder(tmp_path, feeder_in_a_thread, monkeypatch, caplog):
    address, evaluated = feeder_in_a_thread
    monkeypatch.setattr(Feeder, "__init__", lambda self: setattr(self, "address", address))
    monkeypatch.setattr(Feeder, "close", lambda self: None)

    fed = train(tiny(FED, "iterations=1"), tmp_path / "fed")
    assert games_of(fed) == games_of(train(tiny("iterations=1"), tmp_path / "plain"))
    counts = [evaluated()]
    train(tiny_task(FED, *SHORT, "iterations=1"), tmp_path / "task")
    counts.append(evaluated())
    pupil = [FED, *SHORT, "iterations=1", "game.size=4", "selfplay.workers=1", "network.channels=8"]
    distill(shipped_model("hex", 7), tmp_path / "pupil", [*pupil, "network.blocks=1"])
    assert 0 < counts[0] < counts[1] < evaluated()
    assert caplog.messages[-1].endswith("self-play with torch on the CPU, the teacher with torch")


def test_a_run_builds_its_back_end_once(tmp_path, feeder_in_a_thread, monkeypatch):
    """That takes each iteration's evaluator to be dropped in time, and so to be in no cycle."""
    built = []
    program = forwards.Program
    monkeypatch.setattr(forwards, "Program", lambda *arguments: built.append(True) or program(*arguments))
    train(tiny(FED, *SHORT, "iterations=3"), tmp_path, feeder=feeder_in_a_thread[0])
    assert len(built) == 1


def test_a_back_end_that_the_feeder_cannot_start_leaves_self_play_to_the_cores(
    tmp_path, feeder_in_a_thread, monkeypatch, caplog
):
    monkeypatch.setattr("fupan.engine.inference.backends.pytorch.find_spec", lambda name: None)
    monkeypatch.setattr("fupan.engine.inference.choice.ranked_backends", lambda *_: ["onnxruntime"])
    address, _ = feeder_in_a_thread
    assert train(tiny(FED, *SHORT, "iterations=1"), tmp_path, feeder=address).last_iteration() == 1
    warning, account = caplog.messages
    assert "torch is not installed" in warning
    assert account == "training on the CPU; self-play with onnxruntime on the CPU"


@pytest.mark.parametrize(
    ("device", "words"), [("cuda:99", "cannot train on cuda:99: CUDA"), ("gpu", "unknown device 'gpu'")]
)
def test_a_device_that_is_not_there_is_refused_before_a_folder_is_made(tmp_path, device, words):
    with pytest.raises(FupanError, match=words):
        train(tiny(f"device='{device}'"), tmp_path / "run")
    assert not (tmp_path / "run").exists()


def test_an_optimiser_out_of_memory_says_what_to_lower(tmp_path, monkeypatch):
    def steps(*_):
        raise torch.OutOfMemoryError("CUDA out of memory. Tried to allocate 2.00 GiB.\nSee the docs.")

    monkeypatch.setattr(Learner, "steps", steps)
    with pytest.raises(FupanError, match=r"^the optimiser ran out of memory .* optimizer\.batch_size.*$"):
        train(tiny(), tmp_path)
