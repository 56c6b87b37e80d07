"""Batched Monte Carlo tree search. Callers get decisions, candidates and lines, and never its arrays."""

from fupan.engine.search.barring import Bars
from fupan.engine.search.evaluation import Evaluation, Evaluator, LearnedModel
from fupan.engine.search.muzero import MuZeroSearch, node_bytes, search_with
from fupan.engine.search.othello_solver import OthelloSolver
from fupan.engine.search.results import Candidate, Decisions, TreeStates
from fupan.engine.search.search import Search
from fupan.engine.search.settings import SearchSettings
from fupan.engine.search.threaded import ThreadedSearch

__all__ = [
    "Bars",
    "Candidate",
    "Decisions",
    "Evaluation",
    "Evaluator",
    "LearnedModel",
    "MuZeroSearch",
    "OthelloSolver",
    "Search",
    "SearchSettings",
    "ThreadedSearch",
    "TreeStates",
    "node_bytes",
    "search_with",
]
