"""Playing: rules, search, models and game records."""

from typing import TYPE_CHECKING

from fupan.engine.exports import on_first_use

if TYPE_CHECKING:
    from fupan.engine.errors import FupanError, IllegalMoveError
    from fupan.engine.evaluation import Evaluation
    from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
    from fupan.engine.position import Position
    from fupan.engine.records import read_records, to_sgf
    from fupan.engine.rules import Rules
    from fupan.engine.search import Search, SearchSettings
    from fupan.engine.thinker import Thinker

__all__ = [
    "Evaluation",
    "FupanError",
    "IllegalMoveError",
    "Model",
    "NetworkEvaluator",
    "Position",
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
        "errors": ["FupanError", "IllegalMoveError"],
        "evaluation": ["Evaluation"],
        "inference": ["Model", "NetworkEvaluator", "evaluator_for"],
        "position": ["Position"],
        "records": ["read_records", "to_sgf"],
        "rules": ["Rules"],
        "search": ["Search", "SearchSettings"],
        "thinker": ["Thinker"],
    },
)
