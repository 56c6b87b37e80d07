"""Trying a player on positions whose winning moves are known."""

import json
from contextlib import closing
from pathlib import Path
from typing import Any, NamedTuple

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import decode_text
from fupan.tools.arena.entrants import parse_entrant


class SolvedPosition(NamedTuple):
    """The moves that lead to a position, and those that win from it."""

    moves: list[int]
    winning: set[int]


def read_solved(path: Path, rules: Rules) -> list[SolvedPosition]:
    """The won positions among lines of JSON, each with `size`, `moves` in one string, and `winning`."""
    try:
        lines = decode_text(path.read_bytes()).splitlines()
    except UnicodeDecodeError as error:
        raise FupanError(f"{path} is not UTF-8 or UTF-16 text") from error
    solved = []
    for number, line in enumerate(lines, 1):
        if not line.strip():
            continue
        try:
            stored = json.loads(line)
            if stored["winning"]:
                solved.append(_won_position(stored, rules))
        except FupanError as error:
            raise FupanError(f"{path}, line {number}: {error}") from error
        except (ValueError, KeyError, TypeError, AttributeError) as error:
            raise FupanError(f"{path}, line {number}: not JSON with size, moves and winning") from error
    if not solved:
        raise FupanError(f"{path} has no position with a winning move")
    return solved


def _won_position(stored: dict[str, Any], rules: Rules) -> SolvedPosition:
    size = stored["size"]
    if not isinstance(size, int | float):
        raise FupanError(f"the size must be a number, not {json.dumps(size)}")
    if size != rules.size:
        raise FupanError(f"the size is {size}, not {rules.size}")
    if not isinstance(stored["winning"], list):
        raise FupanError(f"winning must be a list of moves, not {json.dumps(stored['winning'])}")
    position = Position(rules, stored["moves"].split())
    if position.over:
        raise FupanError("the game is over")
    return SolvedPosition(position.moves, {rules.parse_move(move) for move in stored["winning"]})


def share_solved(solved: list[SolvedPosition], rules: Rules, description: str) -> float:
    """The share of the positions in which the player, as `fupan match` names it, finds a winning move."""
    found = 0
    with closing(parse_entrant(description, rules).enter(0)) as player:
        for start in range(0, len(solved), player.capacity):
            batch = solved[start : start + player.capacity]
            chosen = player.choose([Position(rules, each.moves) for each in batch])
            found += sum(move in each.winning for move, each in zip(chosen, batch, strict=True))
    return found / len(solved)
