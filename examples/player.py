"""A player of your own: `fupan match examples/player.py:greedy random --game othello`."""

import numpy as np

from fupan.engine import Position


def greedy(position: Position, rng: np.random.Generator, mistakes: float = 0.0) -> int:
    """The move that leaves the best score, or at the rate of `mistakes` any move."""
    moves = rng.permutation(position.legal_moves()).tolist()
    if rng.random() < mistakes:
        return moves[0]

    def lead_after(move: int) -> float:
        after = position.copy()
        after.play(move)
        return after.score() * position.to_move

    return max(moves, key=lead_after)
