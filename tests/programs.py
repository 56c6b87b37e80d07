"""Other programs, and ours as a user starts it."""

import os
import shutil
import subprocess
import sys
import time
from pathlib import Path

import pytest

FUPAN = [sys.executable, "-m", "fupan.tools"]


def fupan(*arguments, text="", **options):
    command = [*FUPAN, *map(str, arguments)]
    return subprocess.run(command, input=text, capture_output=True, text=True, timeout=600, **options)


def refusal(*arguments):
    """The one line that a command fails with."""
    done = fupan(*arguments)
    assert done.returncode != 0
    (line,) = done.stderr.splitlines()
    return line


def running(pids):
    """Those of the processes that are still there after they have had a while to end."""
    for _ in range(100):
        listed = subprocess.run(
            ["ps", "-o", "pid=,stat=", "-p", ",".join(pids)], capture_output=True, text=True
        )
        if not (alive := [line for line in listed.stdout.splitlines() if "Z" not in line]):
            break
        time.sleep(0.1)
    return alive


def debian_game(name):
    if not (path := shutil.which(name) or shutil.which(name, path="/usr/games")):
        pytest.skip(f"{name} is not installed")
    return path


def named_by(variable):
    if not os.environ.get(variable):
        pytest.skip(f"{variable} is not set")
    return os.environ[variable]


def reference_data(name):
    folder = Path(os.environ.get("FUPAN_DATA", Path(__file__).parents[2] / "shared" / "data"))
    if not (folder / name).exists():
        pytest.skip(f"{name} is not in the folder that FUPAN_DATA names")
    return folder / name
