"""How a model plays."""

from dataclasses import dataclass
from typing import Literal

DEFAULT_SIMULATIONS = 400
DEFAULT_TREE_MEMORY = 64
MOST_TREE_MEMORY = 100_000
"""In megabytes. A larger tree could have more nodes than 32 bits can number."""


@dataclass(frozen=True)
class PlayerSettings:
    """The defaults are a match's: no resigning, and each move searched afresh."""

    simulations: int | None = None
    seconds: float | None = None
    """Limits for a move. With neither, the clock decides, or else DEFAULT_SIMULATIONS."""
    level: int | None = None
    """From 1 to 10: fewer simulations and a blurred network, for people."""
    resign: float = 0.0
    """The win rate below which it gives up."""
    friendly_pass: bool = False
    """In Go, pass as a person would, leaving dead stones on the board."""
    keep_tree: bool = False
    """Go on from what the last search found. That ties the player to one game at a time."""
    algorithm: Literal["puct", "gumbel"] = "puct"
    temperature: float = 0.0
    """These two are for a player that searches afresh, and for a set number of simulations."""
    tree_memory: int | None = None
    """Megabytes for a tree: by default DEFAULT_TREE_MEMORY, or in a match what the simulations need."""
    solve_endgames: bool = False
    """Play Othello's last moves perfectly. It is for a player that thinks about one game at a time."""

    @property
    def is_plain_puct(self) -> bool:
        return self.algorithm == "puct" and not self.temperature
