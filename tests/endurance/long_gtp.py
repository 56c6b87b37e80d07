"""Games in one GTP process, with its resident memory: `python tests/endurance/long_gtp.py MINUTES`.

It needs Linux, and fails if the last third of the time peaks more than 2% above the middle third.
"""

import itertools
import re
import subprocess
import sys
import time
from pathlib import Path


def main(minutes):
    command = [sys.executable, "-m", "fupan.tools", "gtp", "--sims", "50"]
    with subprocess.Popen(command, stdin=subprocess.PIPE, stdout=subprocess.PIPE, text=True) as engine:

        def ask(line):
            print(line, file=engine.stdin, flush=True)
            answer = "".join(iter(engine.stdout.readline, "\n"))
            assert answer.startswith("="), (line, answer)
            return answer.split()[-1]

        started, peaks = time.monotonic(), [0, 0, 0]
        status = Path(f"/proc/{engine.pid}/status")
        for game, size in enumerate(itertools.cycle([9, 9, 7, 13]), 1):
            ask(f"boardsize {size}")
            moves = []
            while moves[-2:] != ["pass"] * 2 and "resign" not in moves and len(moves) < 3 * size**2:
                verb = "genmove" if len(moves) % 10 else "kata-genmove_analyze"
                moves.append(ask(f"{verb} {'bw'[len(moves) % 2]}"))
            for line in ("final_score", "undo", "showboard", "printsgf"):
                ask(line)
            megabytes = int(re.search(r"VmRSS:\s+(\d+)", status.read_text())[1]) >> 10
            spent = (time.monotonic() - started) / 60
            print(f"{spent:.1f} minutes, {game} games, {megabytes} MB", flush=True)
            third = min(2, int(3 * spent / minutes))
            peaks[third] = max(peaks[third], megabytes)
            if spent >= minutes:
                break
        ask("quit")
    print("peaks of each third, in MB:", *peaks)
    assert peaks[2] <= 1.02 * peaks[1]


if __name__ == "__main__":
    main(float(sys.argv[1]))
