"""Positions drawn as pictures."""

from types import SimpleNamespace

import numpy as np

from fupan.engine import Position, Rules

BLACK, WHITE = 1, -1

FINISHED_GO = """
    . X . X O . . O .
    X X X X O O O O O
    . . . X O . . . .
    . O . X O . O . .
    . . . X O . . . .
    X X X X O O O O O
    . . . X O . . . .
    . X . X O . . O .
    . . . X O . . . .
"""
"""Black has 36 points and White 45, once the dead stone on B6 is taken."""


def drawn(game, picture, to_move=BLACK, komi=None, rule_set=None):
    rows = [
        [{"X": 1, "O": -1, ".": 0}[mark] for mark in line.split()] for line in picture.strip().splitlines()
    ]
    rules = Rules.of(game, (len(rows[0]), len(rows)), komi, rule_set=rule_set)
    return Position.from_stones(rules, np.array(rows), to_move)


def plain_state(position):
    """A copy of the state on which functions meant for compiled code run as plain Python."""
    return _plain(position.state.copy()[0])


def _plain(value):
    if not value.dtype.names:
        return value
    return SimpleNamespace(**{name: _plain(value[name]) for name in value.dtype.names})


def legal(position):
    return {position.rules.format_move(move) for move in position.legal_moves()}


def random_game(rules, rng):
    """The position before each move, then the final one. It is one object, played on."""
    position = Position(rules)
    while not position.over:
        yield position
        moves = position.legal_moves()
        position.play(moves[rng.integers(len(moves))])
    yield position
