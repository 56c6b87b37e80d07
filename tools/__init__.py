"""What a person runs."""

from typing import TYPE_CHECKING

from fupan.engine.exports import on_first_use

if TYPE_CHECKING:
    from fupan.tools.arena.match import MatchSettings, play_match
    from fupan.tools.arena.tournament import play_tournament
    from fupan.tools.experiments.study import run_study
    from fupan.tools.regrets import write_regrets
    from fupan.tools.report.page import write_report
    from fupan.tools.reviewing import review
    from fupan.tools.scoring import score
    from fupan.tools.speed import bench

__all__ = [
    "MatchSettings",
    "bench",
    "play_match",
    "play_tournament",
    "review",
    "run_study",
    "score",
    "write_regrets",
    "write_report",
]
__getattr__ = on_first_use(
    __name__,
    {
        "arena.match": ["MatchSettings", "play_match"],
        "arena.tournament": ["play_tournament"],
        "experiments.study": ["run_study"],
        "regrets": ["write_regrets"],
        "report.page": ["write_report"],
        "reviewing": ["review"],
        "scoring": ["score"],
        "speed": ["bench"],
    },
)
