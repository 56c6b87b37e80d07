"""What a person runs."""

from typing import TYPE_CHECKING

from fupan.engine.exports import on_first_use

if TYPE_CHECKING:
    from fupan.tools.arena.match import MatchSettings, play_match
    from fupan.tools.arena.tournament import play_tournament
    from fupan.tools.regrets import write_regrets
    from fupan.tools.speed import bench

__all__ = ["MatchSettings", "bench", "play_match", "play_tournament", "write_regrets"]
__getattr__ = on_first_use(
    __name__,
    {
        "arena.match": ["MatchSettings", "play_match"],
        "arena.tournament": ["play_tournament"],
        "speed": ["bench"],
        "regrets": ["write_regrets"],
    },
)
