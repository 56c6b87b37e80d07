"""Playing: rules, search, models and game records."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use

if TYPE_CHECKING:
    from fupan.engine.encoders import Encoder
    from fupan.engine.games.game import BLACK, EMPTY, WHITE, Game, Mark, end_turn
    from fupan.engine.games.geometry import Board
    from fupan.engine.games.go_rules import RuleSet
    from fupan.engine.games.outside import load_game
    from fupan.engine.games.position import Position
    from fupan.engine.games.python_game import PythonGame
    from fupan.engine.games.rules import Rules
    from fupan.engine.inference import Model, NetworkEvaluator, evaluator_for
    from fupan.engine.play.thinker import Thinker
    from fupan.engine.records import read_records, to_sgf
    from fupan.engine.search import Search, SearchSettings
    from fupan.engine.search.evaluation import Evaluation
    from fupan.engine.system.compiler import inner
    from fupan.engine.system.errors import FupanError, IllegalMoveError

__all__ = [
    "BLACK",
    "EMPTY",
    "WHITE",
    "Board",
    "Encoder",
    "Evaluation",
    "FupanError",
    "Game",
    "IllegalMoveError",
    "Mark",
    "Model",
    "NetworkEvaluator",
    "Position",
    "PythonGame",
    "RuleSet",
    "Rules",
    "Search",
    "SearchSettings",
    "Thinker",
    "end_turn",
    "evaluator_for",
    "inner",
    "load_game",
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
        "games.game": ["BLACK", "EMPTY", "WHITE", "Game", "Mark", "end_turn"],
        "games.geometry": ["Board"],
        "games.outside": ["load_game"],
        "games.python_game": ["PythonGame"],
        "encoders": ["Encoder"],
        "system.compiler": ["inner"],
        "games.rules": ["Rules"],
        "search": ["Search", "SearchSettings"],
        "play.thinker": ["Thinker"],
    },
)
