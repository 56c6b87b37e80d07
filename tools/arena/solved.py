"""Trying a player on positions whose winning moves are known."""

import json
from contextlib import closing
from pathlib import Path
from typing import NamedTuple

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import decode_text
from fupan.tools.arena.entrants import parse_entrant


class Case(NamedTuple):
    moves: list[int]
    winning: set[int]


def read_solved(path: Path, rules: Rules) -> list[Case]:
    """The won positions among lines of JSON, each with `size`, `moves` in one string, and `winning`."""
    cases = []
    try:
        lines = decode_text(path.read_bytes()).splitlines()
    except UnicodeDecodeError as error:
        raise FupanError(f"{path} is not UTF-8 or UTF-16 text") from error
    for number, line in enumerate(lines, 1):
        try:
            if line.strip() and (stored := json.loads(line))["winning"]:
                if stored["size"] != rules.size:
                    raise FupanError(f"the size is {stored['size']}, not {rules.size}")
                if (position := Position(rules, stored["moves"].split())).over:
                    raise FupanError("the game is over")
                cases.append(Case(position.moves, set(map(rules.parse_move, stored["winning"]))))
        except FupanError as error:
            raise FupanError(f"{path}, line {number}: {error}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise FupanError(f"{path}, line {number}: not JSON with size, moves and winning") from error
    if not cases:
        raise FupanError(f"{path} has no position with a winning move")
    return cases


def share_solved(cases: list[Case], rules: Rules, description: str) -> float:
    """The share of the cases in which the player, as `fupan match` names it, finds a winning move."""
    positions = [Position(rules, case.moves) for case in cases]
    with closing(parse_entrant(description, rules).enter(0)) as player:
        batches = (
            positions[start : start + player.capacity] for start in range(0, len(cases), player.capacity)
        )
        moves = [move for batch in batches for move in player.choose(batch)]
    return sum(move in case.winning for move, case in zip(moves, cases, strict=True)) / len(cases)
