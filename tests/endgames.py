"""Othello endgames, and their scores by the rules alone."""

import numpy as np

from fupan.engine import Position, Rules
from fupan.engine.play.solving import empties


def endgame(size, empty, seed):
    """Of a random game."""
    rng = np.random.default_rng(seed)
    while True:
        position = Position(Rules.of("othello", size))
        while not position.over and empties(position) > empty:
            position.play(rng.choice(position.legal_moves()))
        if not position.over:
            return position


def minimax(position, alpha=-200, beta=200):
    """By the rules alone, for the side to move."""
    if position.over:
        return position.score() * position.to_move
    for move in position.legal_moves():
        alpha = max(alpha, -minimax(after(position, move), -beta, -alpha))
        if alpha >= beta:
            break
    return alpha


def after(position, move):
    position = position.copy()
    position.force(move, position.to_move)
    return position
