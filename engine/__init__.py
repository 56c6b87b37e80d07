"""Playing: rules, search, models and game records."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use

if TYPE_CHECKING:
    from fupan.engine.games.go_rules import RuleSet
    from fupan.engine.games.position import Position
    from fupan.engine.games.rules import Rules
    from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
    from fupan.engine.play.thinker import Thinker
    from fupan.engine.records import read_records, to_sgf
    from fupan.engine.search import Search, SearchSettings
    from fupan.engine.search.evaluation import Evaluation
    from fupan.engine.system.errors import FupanError, IllegalMoveError

__all__ = [
    "Evaluation",
    "FupanError",
    "IllegalMoveError",
    "Model",
    "NetworkEvaluator",
    "Position",
    "RuleSet",
    "Rules",
    "Search",
    "SearchSettings",
    "Thinker",
    "evaluator_for",
    "read_records",
    "to_sgf",
]
__getattr__ = on_first_use(
    __name__,
    {
        "system.errors": ["FupanError", "IllegalMoveError"],
        "search.evaluation": ["Evaluation"],
        "inference": ["Model", "NetworkEvaluator", "evaluator_for"],
        "games.position": ["Position"],
        "records": ["read_records", "to_sgf"],
        "games.go_rules": ["RuleSet"],
        "games.rules": ["Rules"],
        "search": ["Search", "SearchSettings"],
        "play.thinker": ["Thinker"],
    },
)
