"""The cache of compiled code."""

import os
import subprocess
import sys

import pytest

PROGRAM = """
import numpy as np
from fupan.engine.system.compiler import compiled

@compiled
def first(numbers):
    return numbers[0]

print(first(np.array([7])), first(np.array([0.5])), sum(first.stats.cache_hits.values()))
"""


@pytest.fixture
def launch(tmp_path):
    """Runs the program, and gives its two results and how many of them came from the cache."""
    (tmp_path / "program.py").write_text(PROGRAM)
    environment = os.environ | {"FUPAN_CACHE": str(tmp_path / "cache")}
    return lambda: subprocess.check_output([sys.executable, tmp_path / "program.py"], env=environment).split()


@pytest.mark.parametrize(("files", "share_kept"), [("*.nbi", 0), ("*.nbi", 0.5), ("*.nbc", 0.5)])
def test_a_truncated_cache_is_rebuilt(launch, tmp_path, files, share_kept):
    launch()
    for path in tmp_path.rglob(files):
        os.truncate(path, int(share_kept * path.stat().st_size))
    assert launch() == [b"7", b"0.5", b"0"]
    assert launch() == [b"7", b"0.5", b"2"]


def test_code_that_was_filed_under_other_types_is_not_run(launch, tmp_path):
    launch()
    for_integers, for_floats = sorted(tmp_path.rglob("*.nbc"))
    for_integers.write_bytes(for_floats.read_bytes())
    assert launch() == [b"7", b"0.5", b"1"]
