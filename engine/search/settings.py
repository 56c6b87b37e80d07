"""How a search chooses."""

from dataclasses import dataclass
from typing import Literal


@dataclass(frozen=True)
class SearchSettings:
    """The defaults are PUCT with no noise, for a game of two."""

    algorithm: Literal["puct", "gumbel", "uct", "biased"] = "puct"
    """The last is PUCT as Soemers et al. have it, for values that come from playouts."""
    temperature: float = 0.0
    """Chance in the choice of move; 0 for none. Scales the Gumbel noise, or else flattens the visits."""
    dirichlet_weight: float = 0.0
    """The share of each root's prior that is noise."""
    candidates: int = 16
    """Gumbel's m: the moves that sequential halving starts with."""
    value_scale: float = 1.0
    """Gumbel's c_scale, on values in [-1, 1]."""
    score_weight: float = 0.0
    """The most that a better score can add to a move's value. It keeps play sensible in a decided game."""
    solver: bool = True
    """Pass proven wins and losses up the tree."""
    leaves_per_tree: int = 1
    """Above 1, virtual loss spreads the simulations of one batch."""
    discount: float | None = None
    """A single-player task's. None in a game of two."""
    least_span: float = 0.01
    """A task's values are scaled to the range that a tree has met, but to none narrower than this."""
    policy_temperature: float = 1.0
    """Divides the evaluator's logits. Above 1, the search looks at more moves."""
    confidence: float = 0.0
    """Above 0, PUCT with no temperature plays the move with the highest Q less so many standard errors."""
