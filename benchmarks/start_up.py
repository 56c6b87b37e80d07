"""How soon `fupan gtp` answers, on its first launch ever and on the next, and its memory after long thought.

python benchmarks/start_up.py    (Linux)
"""

import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path


def launch(cache: str, commands: list[str], *options: str) -> str:
    started = time.perf_counter()
    times = []
    command = [sys.executable, "-m", "fupan.tools", "gtp", *options]
    pipe = subprocess.PIPE
    with subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=os.environ | {"FUPAN_CACHE": cache}
    ) as engine:
        for line in commands:
            print(line, file=engine.stdin, flush=True)
            while engine.stdout.readline().strip():
                pass
            times.append(f"{line} at {time.perf_counter() - started:.2f} s")
        peak = int(re.search(r"VmHWM:\s*(\d+)", Path(f"/proc/{engine.pid}/status").read_text())[1]) >> 10
    return f"{', '.join(times)}; peak {peak} MB"


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        for name in ("first launch", "next launch"):
            print(f"{name}: {launch(folder, ['name', 'list_commands', 'genmove b'])}", flush=True)
        endless = launch(folder, ["boardsize 19", "genmove b", "genmove w"], "--sims", "1000000000")
        print(f"until the tree is full: {endless}")
