import errno
import logging
import multiprocessing
import os
import random
import shutil
import signal
import subprocess
import time

import pytest
from programs import FUPAN, running
from runs import tiny, tiny_flags

from fupan.engine import FupanError
from fupan.trainer import Run, train
from fupan.trainer.runs.run import model_is_kept

TWO = ("selfplay.workers=2", "selfplay.overlap=false")  # With overlap, shares depend on timing.


@pytest.fixture(scope="module")
def unbroken(tmp_path_factory):
    return train(tiny("iterations=4"), tmp_path_factory.mktemp("unbroken"))


def same_run(run, other):
    games = [[(line["iteration"], line["games"]) for line in each.metrics()] for each in (run, other)]
    return games[0] == games[1] and run.checkpoint().learner == other.checkpoint().learner


def cut(path):
    os.truncate(path, path.stat().st_size - 30)


@pytest.mark.parametrize(
    "name", ["checkpoints/000003.zip", "replay/000003.npz", "metrics.jsonl", "model.onnx"]
)
def test_a_truncated_newest_file_costs_nothing_but_time(trained_run, unbroken, tmp_path, caplog, name):
    cut(shutil.copytree(trained_run.path, tmp_path / "run") / name)
    with caplog.at_level(logging.WARNING):
        assert same_run(train(tiny("iterations=4"), tmp_path / "run"), unbroken)
    assert ("dropping iteration 3" in caplog.text) == ("/" in name)


@pytest.mark.parametrize("names", [["model.onnx"], ["model.onnx", "models/000003.onnx"]])
def test_a_finished_run_gets_its_model_back(trained_run, tmp_path, names):
    folder = shutil.copytree(trained_run.path, tmp_path / "run")
    for name in names:
        cut(folder / name)
    train(tiny("iterations=3"), folder)
    for name in names:
        assert (folder / name).read_bytes() == (trained_run.path / name).read_bytes()


def test_an_older_replay_file_is_done_without(trained_run, tmp_path, caplog):
    cut(shutil.copytree(trained_run.path, tmp_path / "run") / "replay/000002.npz")
    with caplog.at_level(logging.WARNING):
        assert len(train(tiny("iterations=4"), tmp_path / "run").metrics()) == 4
    assert "000002.npz is damaged" in caplog.text


def test_with_both_checkpoints_damaged_nothing_is_dropped(trained_run, tmp_path):
    for path in (shutil.copytree(trained_run.path, tmp_path / "run") / "checkpoints").iterdir():
        cut(path)
    with pytest.raises(FupanError, match="finetune"):
        train(tiny("iterations=4"), tmp_path / "run")
    assert len(Run(tmp_path / "run").metrics()) == 3


@pytest.mark.parametrize("writes", range(8))
def test_a_disk_that_fills_at_any_write_loses_nothing(trained_run, unbroken, tmp_path, monkeypatch, writes):
    room = iter(range(writes))

    def fsync(_):
        if next(room, None) is None:
            raise OSError(errno.ENOSPC, "No space left on device")

    folder = shutil.copytree(trained_run.path, tmp_path / "run")
    with monkeypatch.context() as patch, pytest.raises(OSError, match="No space"):
        patch.setattr(os, "fsync", fsync)
        train(tiny("iterations=5"), folder)
    assert same_run(train(tiny("iterations=4"), folder), unbroken)


def test_a_dead_worker_is_replaced_and_changes_nothing(tmp_path, caplog):
    def kill_the_worker(metrics):
        if metrics["iteration"] == 1:
            multiprocessing.active_children()[0].kill()

    with caplog.at_level(logging.WARNING):
        assert same_run(
            train(tiny(*TWO), tmp_path / "hit", None, kill_the_worker), train(tiny(*TWO), tmp_path / "spared")
        )
    assert "worker 1 died" in caplog.text


@pytest.mark.slow
def test_signals_at_random_moments_leave_no_process_and_a_sound_run(tmp_path):
    """FUPAN_KILLS asks for more of them."""
    signs = [signal.SIGINT, signal.SIGTERM] + [signal.SIGKILL] * int(os.environ.get("FUPAN_KILLS", 2))
    command = [*FUPAN, "train", "hex7", "--out", tmp_path / "hit", *tiny_flags(*TWO, "iterations=9999")]
    chance, start_up = random.Random(0), 0
    for number, sign in enumerate(signs):
        with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as trainer:
            if early := number % 3 == 2:  # While it starts or resumes.
                time.sleep(chance.random() * start_up)
            else:
                launched = time.monotonic()
                assert "training on " in trainer.stderr.readline()
                assert "iteration" in trainer.stderr.readline()
                start_up = time.monotonic() - launched
                time.sleep(chance.random() / 2)
            family = subprocess.check_output(["pgrep", "-g", str(trainer.pid)], text=True).split()
            (os.killpg if sign == signal.SIGINT else os.kill)(trainer.pid, sign)  # Ctrl-C reaches them all.
            assert "Traceback" not in trainer.stderr.read()
        assert (early or len(family) > 1) and not running(family)
    settings = tiny(*TWO, f"iterations={len(Run(tmp_path / 'hit').metrics()) + 1}")
    assert same_run(train(settings, tmp_path / "hit"), train(settings, tmp_path / "spared"))


def test_old_files_are_thinned(tmp_path):
    run = train(tiny("iterations=5", "replay.window=2"), tmp_path)
    kept = {
        name: sorted(int(path.stem) for path in (run.path / name).iterdir())
        for name in ("checkpoints", "replay")
    }
    assert kept == {"checkpoints": [4, 5], "replay": [3, 4, 5]}
    assert [n for n in range(1, 1001) if model_is_kept(n, 1000)] == [*range(16, 991, 16), *range(991, 1001)]
