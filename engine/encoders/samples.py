"""Positions to try a network on where no real ones are at hand."""

import numpy as np

from fupan.engine.encoders.registry import find_encoder
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array


def sample_states(rules: Rules, count: int, moves_apart: int = 1) -> Array:
    """Unfinished states of random games, the same at every call."""
    rng = np.random.default_rng(0)
    states = np.empty(count, rules.state)
    position = Position(rules)
    for row in range(count):
        states[row : row + 1] = position.state
        for _ in range(moves_apart):
            position.force(int(rng.choice(position.legal_moves())), position.to_move)
            if position.over:
                position = Position(rules)
    return states


def sample_planes(rules: Rules, count: int) -> Array:
    """Such states as the game's usual encoder shows them."""
    return find_encoder(rules.name).encode(sample_states(rules, count))
