import threading

import numpy as np
import pytest

from fupan.engine import FupanError, Position, Rules, SearchSettings
from fupan.engine.search import ThreadedSearch
from fupan.engine.search.evaluation import constant_evaluator

RULES = Rules.of("hex", 9)


def started(evaluators):
    """After one simulation, which the caller's own thread makes."""
    settings = SearchSettings(leaves_per_tree=4)
    search = ThreadedSearch(RULES, evaluators, settings, np.random.default_rng(0), simulations=500)
    search.start(Position(RULES).state)
    search.grow(1)
    return search


def test_two_batches_are_evaluated_at_once():
    both_are_busy = threading.Barrier(2, timeout=60)

    def evaluate(states):
        if threading.current_thread() is not threading.main_thread():
            both_are_busy.wait()
        return constant_evaluator(states)

    search = started([evaluate, evaluate])
    search.grow(1)
    search.grow(1)
    assert sum(each.visits for each in search.candidates()) == 3


def test_every_simulation_is_made_even_where_descents_meet():
    def one_move_only(states):
        evaluation = constant_evaluator(states)
        evaluation.logits[np.arange(len(states)), states["ply"]] = 50
        return evaluation

    search = started([one_move_only] * 3)
    for _ in range(5):
        search.grow(4)
    search.settle()
    assert search.visits() == 22
    assert not search.forest.nodes["pending"].any()


def test_an_evaluators_failure_reaches_the_caller():
    def failing(states):
        if threading.current_thread() is not threading.main_thread():
            raise FupanError("the model cannot be run")
        return constant_evaluator(states)

    search = started([failing, failing])
    search.grow(1)
    with pytest.raises(FupanError, match="cannot be run"):
        search.candidates()
