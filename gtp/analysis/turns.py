"""From a query to the positions that it asks about."""

import json
import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go import GO
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.endgame import has_chain_without_liberty
from fupan.engine.play.restriction import Restriction
from fupan.engine.system.errors import FupanError
from fupan.gtp.analysis.messages import MoveList, Query, QueryError

COLOURS = {"B": BLACK, "W": WHITE}


class Turn(NamedTuple):
    """One position to analyse."""

    number: int
    priority: int
    position: Position
    restriction: Restriction


def turns_of(query: Query, usual_rule_set: RuleSet) -> list[Turn]:
    """`usual_rule_set` is for a query that names none. The whole query is checked, or refused."""
    priorities = _priorities(query)
    turns = []
    for number, position in enumerate(_replay(query, _rules(query, usual_rule_set))):
        if number in priorities:
            kept = position.copy()
            turns.append(Turn(number, priorities[number], kept, _restriction(query, kept)))
    return turns


@contextmanager
def _blaming(field: str) -> Iterator[None]:
    try:
        yield
    except FupanError as error:
        raise QueryError(field, str(error)) from error


def _priorities(query: Query) -> dict[int, int]:
    """By turn."""
    last = len(query.moves)
    numbers = [last] if query.analyze_turns is None else query.analyze_turns
    for number in numbers:
        if not 0 <= number <= last:
            raise QueryError("analyzeTurns", f"there is no turn {number}: the turns are 0 to {last}")
    if query.priorities is None:
        return dict.fromkeys(numbers, query.priority)
    if query.analyze_turns is None or len(query.priorities) != len(numbers):
        raise QueryError("priorities", "there must be one priority for each of analyzeTurns")
    return dict(zip(numbers, query.priorities, strict=True))


def _rules(query: Query, rule_set: RuleSet) -> Rules:
    width, height = query.board_x_size, query.board_y_size
    if query.rules is not None:
        with _blaming("rules"):
            rule_set = RuleSet.parse(query.rules if isinstance(query.rules, str) else json.dumps(query.rules))
    if query.white_handicap_bonus is not None:
        with _blaming("whiteHandicapBonus"):
            rule_set = rule_set.with_rule("whiteHandicapBonus", str(query.white_handicap_bonus))
    with _blaming("boardYSize" if width in GO.sizes else "boardXSize"):
        rules = Rules.of("go", (width, height), rule_set=rule_set)
    with _blaming("komi"):
        return rules if query.komi is None else replace(rules, komi=query.komi)


def _move(rules: Rules, name: str) -> int:
    """A point may also be written (column,row), counted from 0 at the top left."""
    if coordinates := re.fullmatch(r"\( *([0-9]{1,2}) *, *([0-9]{1,2}) *\)", name):
        column, row = map(int, coordinates.groups())
        if rules.board.has(row, column):
            return rules.board.point(row, column)
    return rules.parse_move(name)


def _start(query: Query, rules: Rules) -> Position:
    stones = np.zeros(rules.points, np.int8)
    with _blaming("initialStones"):
        for player, name in query.initial_stones:
            point = _move(rules, name)
            if point == rules.extra:
                raise FupanError("a pass is no stone")
            stones[point] = COLOURS[player]
        if has_chain_without_liberty(stones.reshape(rules.board.shape)):
            raise FupanError("some of the stones have no liberty")
    if query.initial_player:
        first = COLOURS[query.initial_player]
    elif query.moves:
        first = COLOURS[query.moves[0][0]]
    else:
        is_handicap = BLACK in stones and WHITE not in stones
        first = WHITE if is_handicap else BLACK
    position = Position.from_stones(rules, stones) if (stones != EMPTY).any() else Position(rules)
    position.to_move = first
    return position


def _replay(query: Query, rules: Rules) -> Iterator[Position]:
    """One position, at each turn. As in GTP, a move need only be legal under some rules."""
    position = _start(query, rules)
    yield position
    for index, (player, name) in enumerate(query.moves):
        with _blaming("moves"):
            move = _move(rules, name)
        position.to_move = COLOURS[player]
        if not position.is_legal_under_some_rules(move):
            raise QueryError("moves", f"Illegal move {index}: {name}")  # KaTrain looks for these words.
        position.force(move, COLOURS[player])
        yield position


def _restriction(query: Query, position: Position) -> Restriction:
    def moves(entry: MoveList) -> list[int]:
        return [_move(position.rules, name) for name in entry.moves]

    restriction = Restriction(position)
    with _blaming("avoidMoves"):
        for entry in query.avoid_moves:
            restriction.avoid(COLOURS[entry.player], moves(entry), entry.until_depth)
    with _blaming("allowMoves"):
        for entry in query.allow_moves:
            restriction.allow(COLOURS[entry.player], moves(entry), entry.until_depth)
    return restriction
