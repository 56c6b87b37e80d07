"""The share of won Hex positions in which a player finds a winning move.

python benchmarks/solved_hex.py POSITIONS.jsonl SIZE PLAYER...

docs/studies.md describes the file.
"""

import sys
from pathlib import Path

from fupan.engine import Rules
from fupan.tools.arena.solved import read_solved, share_solved

if __name__ == "__main__":
    path, size, *players = sys.argv[1:]
    cases = read_solved(Path(path), rules := Rules.of("hex", int(size)))
    for player in players:
        print(f"{player}: {share_solved(cases, rules, player):.1%} of {len(cases)}", flush=True)
