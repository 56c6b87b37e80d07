"""A worker imports the function that it runs, so the jobs here are made of the standard library's."""

import os
import signal
import subprocess
import sys
import time
from functools import partial
from pathlib import Path

import pytest
from programs import running

from fupan.engine import FupanError
from fupan.tools.experiments.pool import Pool

# Notes each attempt in a file, and kills its own process in the first few.
FRAGILE = """
import os, signal
with open(notes, "a") as file:
    print(os.getpid(), file=file)
if len(open(notes).readlines()) <= deaths:
    os.kill(os.getpid(), signal.SIGKILL)
"""

ENDLESS = """
import sys
from functools import partial
from fupan.tools.experiments.pool import Pool
job = "import os, time; open(os.path.join(folder, str(os.getpid())), 'w').close(); time.sleep(300)"
try:
    with Pool(2, lambda done, total: None) as pool:
        pool.run({name: partial(exec, job, {"folder": sys.argv[1]}) for name in "ab"})
except KeyboardInterrupt:
    pass
"""


def fragile(notes, deaths):
    return partial(exec, FRAGILE, {"notes": str(notes), "deaths": deaths})


def test_a_job_whose_process_is_killed_starts_again_and_the_results_keep_their_order(tmp_path):
    steps = set()
    with Pool(2, lambda *counts: steps.add(counts)) as pool:
        jobs = {"a": fragile(tmp_path / "notes", deaths=2), "b": partial(pow, 2, 5), "c": partial(pow, 3, 2)}
        assert pool.run(jobs) == [None, 32, 9]
    assert len((tmp_path / "notes").read_text().split()) == 3
    assert steps == {(0, 3), (1, 3), (2, 3), (3, 3)}


def test_a_job_that_keeps_dying_is_given_up_by_name(tmp_path):
    refusal = pytest.raises(FupanError, match="the process for the run rgsc-1 died 3 times")
    with refusal, Pool(1, lambda *counts: None) as pool:
        pool.run({"the run rgsc-1": fragile(tmp_path / "notes", deaths=99)})
    assert len((tmp_path / "notes").read_text().split()) == 3


def test_a_worker_that_was_killed_between_jobs_is_replaced():
    with Pool(1, lambda *counts: None) as pool:
        (first,) = pool.run({"a": os.getpid})
        os.kill(first, signal.SIGKILL)
        assert not running([str(first)])
        assert pool.run({"b": partial(pow, 2, 5)}) == [32]


def test_a_jobs_own_error_is_raised_as_it_is(tmp_path):
    with pytest.raises(FileNotFoundError, match="missing"), Pool(1, lambda *counts: None) as pool:
        pool.run({"a": partial(Path.read_text, tmp_path / "missing")})


@pytest.mark.parametrize(
    ("send", "sign"), [(os.killpg, signal.SIGINT), (os.kill, signal.SIGKILL)], ids=["ctrl-c", "kill"]
)
def test_no_worker_outlives_the_study(tmp_path, send, sign):
    command = [sys.executable, "-c", ENDLESS, tmp_path]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True, start_new_session=True) as study:
        while len(workers := [path.name for path in tmp_path.iterdir()]) < 2:
            assert study.poll() is None
            time.sleep(0.05)
        send(study.pid, sign)
        assert study.stderr.read() == ""
    assert not running(workers)
