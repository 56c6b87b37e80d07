"""A Hex engine that takes the first empty point, and goes wrong as its first argument says.

The second is a folder. It notes its processes there, and goes wrong only in the first of them.
"""

import os
import subprocess
import sys
import time
from pathlib import Path

fault, folder = sys.argv[1], Path(sys.argv[2])
first = not any(folder.glob("*.pid"))
child = subprocess.Popen(
    [sys.executable, "-c", "import time; time.sleep(300)"],
    stdout=subprocess.DEVNULL,
    stderr=subprocess.DEVNULL,
)
for pid in (os.getpid(), child.pid):
    (folder / f"{pid}.pid").touch()
print("Welcome to the mock", flush=True)
taken, size, colours = [], 0, ["black", "white"]

for line in sys.stdin:
    name, *arguments = line.split()
    reply = "= "
    if name == "boardsize":
        taken, size = [], int(arguments[0])
    elif name == "play":
        taken.append(arguments[1])
        reply = "? no" if first and fault == "refusal" else reply
    elif name == "dfpn-solve-state":
        reply += colours[colours.index(arguments[0]) ^ (fault == "crash-lost")]
    elif name == "genmove":
        points = (f"{column}{row + 1}" for column in "abcdefg"[:size] for row in range(size))
        move = next(point for point in points if point not in taken)
        if first:
            if fault.startswith("crash"):
                sys.exit("segmentation fault")
            (folder / "thinking").touch()
            time.sleep({"hang": 300, "slow": 1}.get(fault, 0))
            while fault == "flood":
                print("= " + "a1 " * 1000)
            move = {"illegal": taken[0], "resign": "resign"}.get(fault, move)
            reply = "thinking hard\n= " if fault == "noise" else reply
        taken.append(move)
        reply += move
    print(reply + "\n", flush=True)
