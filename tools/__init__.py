"""What a person runs."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use

if TYPE_CHECKING:
    from fupan.tools.arena.match import MatchSettings, play_match
    from fupan.tools.arena.tournament import play_tournament
    from fupan.tools.benchmark.speed import bench
    from fupan.tools.blind_spots.hunting import write_blind_spots
    from fupan.tools.conformance import check_game
    from fupan.tools.drills.drilling import drill
    from fupan.tools.experiments.scoring import score
    from fupan.tools.experiments.selfplay_games import write_games
    from fupan.tools.experiments.study import run_study
    from fupan.tools.report.page import write_report
    from fupan.tools.reviews.regrets import write_regrets
    from fupan.tools.reviews.reviewing import review

__all__ = [
    "MatchSettings",
    "bench",
    "check_game",
    "drill",
    "play_match",
    "play_tournament",
    "review",
    "run_study",
    "score",
    "write_blind_spots",
    "write_games",
    "write_regrets",
    "write_report",
]
__getattr__ = on_first_use(
    __name__,
    {
        "arena.match": ["MatchSettings", "play_match"],
        "arena.tournament": ["play_tournament"],
        "experiments.selfplay_games": ["write_games"],
        "experiments.study": ["run_study"],
        "reviews.regrets": ["write_regrets"],
        "blind_spots.hunting": ["write_blind_spots"],
        "report.page": ["write_report"],
        "reviews.reviewing": ["review"],
        "conformance": ["check_game"],
        "drills.drilling": ["drill"],
        "experiments.scoring": ["score"],
        "benchmark.speed": ["bench"],
    },
)
