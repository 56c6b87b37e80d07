"""One side's clock, and how much of it a move may use."""

import math
from dataclasses import dataclass, field

RESERVE = 1.0
"""Seconds of sudden death that are never planned on, for the last moves of a game that goes on and on."""
OVERHEAD = 0.06
"""Seconds that a move may cost beyond its budget, on average, on a loaded machine."""
LAG = 0.3
"""Seconds that an answer may take to arrive."""


@dataclass
class Clock:
    """Main time, with either periods of overtime or Fischer's increment, or neither. Times are in seconds."""

    main: float
    period: float = 0
    stones: int = 0
    """To be played in each period; 0 for sudden death."""
    counts_periods: bool = False
    """Japanese byo-yomi: a period is one move, and `time_left` gives the periods that remain."""
    increment: float = 0
    """Added after each move, up to `most_left`."""
    most_left: float = math.inf
    longest_move: float = math.inf
    left: float = field(init=False)
    stones_left: int = field(init=False)
    """0 during the main time."""

    def __post_init__(self) -> None:
        self.reset()

    def reset(self) -> None:
        self.left = self.main
        self.stones_left = 0
        self.spend(0, moves=0)

    def correct(self, seconds: float, stones: int) -> None:
        """Take the controller's word for what is left."""
        self.left = seconds
        self.stones_left = min(stones, 1) if self.counts_periods else stones
        self.spend(0, moves=0)

    def spend(self, seconds: float, moves: int = 1) -> None:
        """Keep our own account, since some controllers never send `time_left`."""
        self.left = min(self.left - seconds + moves * self.increment, self.most_left)
        if self.stones and not self.stones_left and self.left <= 0:
            self.left = self.left + self.period
            self.stones_left = self.stones
        if self.stones_left:
            self.stones_left -= moves
            if not self.stones_left:
                self.left = self.period
                self.stones_left = self.stones

    def budget(self, moves_to_go: float) -> float:
        """Seconds for the next move."""
        if self.stones_left:
            return _usable(self.left) / self.stones_left
        if self.stones:
            return self.left / moves_to_go + _usable(self.period) / self.stones
        share = max(0, (0.95 * self.left - RESERVE) / moves_to_go + 0.9 * self.increment - OVERHEAD)
        return min(
            share, _usable(self.left), _usable(self.longest_move)
        )  # The increment comes too late to help.


def _usable(seconds: float) -> float:
    """Of a time that must not run out."""
    return max(0, 0.9 * seconds - LAG)
