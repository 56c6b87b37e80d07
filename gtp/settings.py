"""How the engine plays."""

from dataclasses import dataclass
from pathlib import Path

DEFAULT_SIMULATIONS = 400


@dataclass(frozen=True)
class EngineSettings:
    model: Path
    game: str | None = None
    size: int | None = None
    """The game and the size follow from the model unless they are given."""
    simulations: int | None = None
    seconds: float | None = None
    """Limits for a move. With neither, the clock decides, or else DEFAULT_SIMULATIONS."""
    level: int | None = None
    """From 1 to 10: weaker play, for people."""
    threads: int = 1
    backend: str = "auto"
    seed: int | None = None
    ponder: bool = False
    resign: float = 0.02
    """The win rate below which it gives up."""
    friendly_pass: bool = False
    swap: bool = False
    go_coordinates: bool = False
