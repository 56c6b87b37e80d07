"""The `control` section of a run's settings."""

from typing import Any, Final, Literal

from pydantic import Field, PositiveFloat, PositiveInt

from fupan.engine.system.sections import Section, Share

DEFAULT_METHOD: Final = "rgsc"
MOST_EMPHASIS = 1000


class ControlSettings(Section):
    """Search control: which states self-play games start from."""

    method: Literal["rgsc", "none", "gevc", "gesc", "mend"] | str = DEFAULT_METHOD
    options: dict[str, Any] = Field(default={})
    """For a user's own method."""
    restart_rate: Share = 0.5
    buffer_size: PositiveInt = 100
    temperature: PositiveFloat = 0.1
    ema: Share = 0.5
    rank_by: Literal["ranking", "value"] = "ranking"
    restarts_add_candidates: bool = False
    archive_size: PositiveInt = 10_000
    first_simulations: int = Field(default=0, ge=0, le=100_000)
    emphasis: int = Field(default=16, ge=1, le=MOST_EMPHASIS)
