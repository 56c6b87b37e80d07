"""The share of won Hex positions in which a player finds a winning move.

python benchmarks/solved_hex.py POSITIONS.jsonl PLAYER...

A line of the file has `size`, `moves` (Black first, separated by spaces) and `winning` (a list of moves).
"""

import json
import sys
from pathlib import Path

from fupan.engine import Position, Rules
from fupan.tools.arena.entrants import parse_entrant


def main(path: str, *players: str) -> None:
    won = [case for case in map(json.loads, Path(path).read_text().splitlines()) if case["winning"]]
    rules = Rules.of("hex", won[0]["size"])
    positions = [Position(rules, case["moves"].split()) for case in won]
    for description in players:
        player = parse_entrant(description, rules).enter(0)
        batches = (
            positions[start : start + player.capacity] for start in range(0, len(won), player.capacity)
        )
        moves = [rules.format_move(move) for batch in batches for move in player.choose(batch)]
        player.close()
        found = sum(move in case["winning"] for move, case in zip(moves, won, strict=True))
        print(f"{description}: {found} of {len(won)} = {found / len(won):.1%}", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
