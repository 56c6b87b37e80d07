"""Training on a real Ray cluster, on loopback."""

import os
import signal
import socket
import subprocess
import sys
import time

import pytest
from clusters import loopback_cluster
from programs import FUPAN, refusal, running
from runs import games_of, tiny, tiny_flags

from fupan.trainer import Run, train
from fupan.trainer.data.games import Episode
from fupan.trainer.data.packing import unpack
from fupan.trainer.workers.worker import stored_entries

STATES = 400
SETTINGS = (f"selfplay.states={STATES}", "replay.window=9999", "optimizer.steps=1")


@pytest.mark.slow
def test_a_run_moves_to_a_cluster_whose_nodes_join_stall_and_die_and_comes_back_whole(tmp_path):
    run = train(tiny(*SETTINGS, "iterations=1"), tmp_path)
    flags = tiny_flags(*SETTINGS, "iterations=9999", "selfplay.workers=0", "selfplay.overlap=true")
    with loopback_cluster() as cluster:
        command = [*FUPAN, "train", "hex7", "--out", tmp_path, "--ray", cluster.add_node(1), *flags]
        trainer = subprocess.Popen(command, env=cluster.environment, stderr=subprocess.PIPE, text=True)

        def until(workers=None, saying="iteration "):
            deadline = time.monotonic() + 180
            for line in trainer.stderr:
                if saying in line and workers in (None, run.metrics()[-1]["workers"]):
                    return
                assert time.monotonic() < deadline and "Traceback" not in line
            pytest.fail("the trainer ended")

        try:
            until(workers=1)
            cluster.add_node(1)
            until(workers=2)
            actors = cluster.actors()
            os.kill(actors[0], signal.SIGSTOP)
            try:
                until(saying="is late")
                until(workers=1)
            finally:
                os.kill(actors[0], signal.SIGCONT)
            until(workers=2)
            cluster.kill_newest_node()  # Iterations follow each other without a pause.
            until(saying="the others play its share")
            until(workers=1)
            cluster.add_node(1)
            until(workers=2)
            actors = cluster.actors()  # Ray may still list the dead node's.
            trainer.terminate()
            assert "what was finished is kept" in trainer.communicate(timeout=60)[1]
            assert len(actors) >= 2 and not running(list(map(str, actors)))
        finally:
            trainer.kill()
    total = len(run.metrics()) + 1
    run = train(tiny(*SETTINGS, f"iterations={total}"), tmp_path)
    assert [(line["iteration"], line["states"]) for line in run.metrics()] == [
        (n + 1, STATES) for n in range(total)
    ]
    snapshots = run.checkpoint().workers
    games = [game for n in range(total) for game in run.episodes(n + 1)]
    games += [game for snapshot in snapshots for game in unpack(snapshot, Episode)[0]]
    assert sum(len(game.steps) for game in games) == total * STATES
    assert sum(map(bool, stored_entries(run))) >= 2


IN_SHORT_CALLS = """
import shutil
import sys
from runs import TINY, games_of, tiny
from fupan.trainer import distill, loop, train
from fupan.trainer.workers import cluster

folder, address = sys.argv[1:]
settings = tiny("selfplay.overlap=false")
loop.GRACE_SECONDS = 0
cluster.available_cores = lambda: 1  # The optimiser's rounding depends on its threads.
for minutes in (1e-9, 1e-9, None):
    states = set()
    run = train(settings, folder, minutes, ray=address, on_progress=lambda now: states.add(now.states))
    print(len(run.metrics()), sorted(states))
    cluster.CALL_SECONDS = 0

shutil.copytree(folder, folder + "-overlap")
reports = []
train(tiny("iterations=3"), folder + "-overlap", ray=address, on_progress=reports.append)
print(any(now.steps and now.states < 120 for now in reports), reports[-1].states, reports[-1].steps)

lesson = [*TINY, "iterations=1"]
remote = distill("shipped:hex7", folder + "-pupil", lesson, ray=address)
print(games_of(remote) == games_of(distill("shipped:hex7", folder + "-local-pupil", lesson)) != [[]])
"""


@pytest.mark.slow
def test_a_cluster_reports_progress_stops_on_time_and_goes_on_to_the_same_games(tmp_path):
    with loopback_cluster() as cluster:
        environment = cluster.environment | {"PYTHONPATH": os.pathsep.join(sys.path)}
        command = [sys.executable, "-c", IN_SHORT_CALLS, tmp_path / "parts", cluster.add_node(1)]
        done = subprocess.run(command, env=environment, capture_output=True, text=True, timeout=280)
    expected = ["0 [0, 8]", "0 [8, 16]", f"2 {list(range(0, 121, 8))}", "True 120 3", "True"]
    assert done.stdout.splitlines() == expected, done.stderr
    parts = Run(tmp_path / "parts")
    whole = train(tiny(), tmp_path / "whole")
    assert games_of(parts) == games_of(whole)
    assert parts.checkpoint().learner == whole.checkpoint().learner


@pytest.mark.parametrize(("address", "cause"), [("local", "HOST:PORT"), (None, "no Ray head answers")])
@pytest.mark.slow
def test_an_address_without_a_cluster_is_refused(tmp_path, address, cause):
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        address = address or f"127.0.0.1:{unused.getsockname()[1]}"
        assert cause in refusal("train", "hex7", "--out", tmp_path, "--ray", address, *tiny_flags())
