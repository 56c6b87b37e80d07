"""How the engine plays."""

from dataclasses import dataclass
from pathlib import Path

from fupan.engine.play.settings import PlayerSettings
from fupan.weights import best_model


@dataclass(frozen=True)
class EngineSettings:
    """The options of `fupan gtp`: the model, the first game, and those of `PlayerSettings`."""

    model: Path
    game: str | None = None
    size: int | None = None
    """The game and the size follow from the model unless they are given."""
    simulations: int | None = None
    seconds: float | None = None
    level: int | None = None
    threads: int | None = 1
    """None for one on each core, which is the command's default."""
    backend: str = "auto"
    seed: int | None = None
    ponder: bool = False
    resign: float = 0.02
    friendly_pass: bool = False
    swap: bool = False
    go_coordinates: bool = False
    keep_tree: bool = True
    rule_set: str | None = None
    """Go's rules, in any form that `RuleSet.parse` takes."""
    device: str = "auto"
    tree_memory: int | None = None
    follows_board: bool = False
    """Whether each size of board is played by the shipped model that is strongest on it."""

    def model_for(self, game: str, side: int) -> Path:
        return best_model(game, side) if self.follows_board else self.model

    @property
    def player_settings(self) -> PlayerSettings:
        return PlayerSettings(
            simulations=self.simulations,
            seconds=self.seconds,
            level=self.level,
            resign=self.resign,
            friendly_pass=self.friendly_pass,
            keep_tree=self.keep_tree,
            solve_endgames=not self.level,
            tree_memory=self.tree_memory,
        )
