import threading
from itertools import islice
from unittest.mock import Mock

import numpy as np
import pytest
from boards import drawn

from fupan.engine import FupanError, Model, Position, Rules, Thinker, evaluator_for
from fupan.engine.play.swap import minding_swap
from fupan.engine.search.evaluation import constant_evaluator
from fupan.weights import shipped_model

RULES = Rules.of("hex", 5)


def think(searcher, *arguments, **options):
    for _ in searcher.steps(*arguments, **options):
        pass
    return searcher.candidates()


def fresh(rules=RULES):
    return Thinker(rules, constant_evaluator, np.random.default_rng(0))


def test_the_subtree_of_the_move_played_is_kept():
    searcher, position = fresh(), Position(RULES)
    best = think(searcher, position, 500)[0]
    position.play(best.move)
    replies = think(searcher, position, 10)
    assert searcher.visits == best.visits + 10 == 1 + sum(reply.visits for reply in replies)


def test_the_tree_is_dropped_when_a_colour_moves_twice_or_the_game_changes():
    searcher, position = fresh(), Position(RULES)
    position.play(think(searcher, position, 500)[0].move, colour=-1)
    think(searcher, position, 10)
    assert searcher.visits == 11
    think(searcher, Position(RULES), 10)
    assert searcher.visits == 11


def test_endless_thinking_stops_when_the_tree_is_full():
    """A node has a logit of 4 bytes for each of 122 moves, and little else."""
    rules = Rules.of("hex", 11)
    searcher = Thinker(rules, constant_evaluator, np.random.default_rng(0), tree_memory=1)
    think(searcher, Position(rules))
    assert 0.8 < searcher.visits * 4 * 122 / 2**20 < 1


def test_endless_thinking_stops_at_a_proof():
    position = drawn("hex", ". X . \n O X O \n . O O")
    best = think(fresh(position.rules), position)[0]
    assert (position.rules.format_move(best.move), best.winrate) == ("a3", 1)


def test_only_allowed_moves_are_searched():
    allowed = np.isin(np.arange(26), [3, 17])
    assert {each.move for each in think(fresh(), Position(RULES), 100, allowed=allowed)} == {3, 17}


def test_under_the_swap_rule_black_opens_evenly_and_white_takes_a_good_stone():
    def only_a2_is_even(states):
        evaluation = constant_evaluator(states)
        evaluation.value[:] = np.where(states["last_move"] == 5, 0.1, -0.8)
        return evaluation

    rules = Rules.of("hex", 5, swap=True)
    assert minding_swap(Position(rules), 12, 0.8, only_a2_is_even) == 5
    assert [minding_swap(Position(rules, ["c3"]), 7, value, only_a2_is_even) for value in (-0.8, 0.1)] == [
        25,
        7,
    ]


def test_with_threads_it_repeats_itself_keeps_its_tree_and_may_be_left_at_any_step(monkeypatch):
    monkeypatch.setattr("fupan.engine.system.machine.available_cores", lambda: 2)
    monkeypatch.setattr("fupan.engine.play.batching.WAKING_WORK", 0)
    model = Model.load(shipped_model("hex", 7))

    def two_searches():
        position = Position(Rules.of("hex", 7))
        network = evaluator_for(model, backend="onnxruntime", threads=2, cache=False)
        searcher = Thinker(position.rules, network, np.random.default_rng(0))
        assert len(list(islice(searcher.steps(position), 50))) == 50
        best = searcher.candidates(1)[0]
        position.play(best.move)
        replies = think(searcher, position, 40)
        assert searcher.visits == best.visits + 40
        assert any(thread.name.startswith("search") for thread in threading.enumerate())
        return replies

    assert two_searches() == two_searches()


def test_a_tree_too_large_for_the_machine_is_refused_in_one_line(monkeypatch):
    monkeypatch.setattr("fupan.engine.search.tree.Forest.allocate", Mock(side_effect=MemoryError))
    with pytest.raises(FupanError, match="no room for a tree of 90,000 MB"):
        Thinker(RULES, constant_evaluator, np.random.default_rng(0), tree_memory=90_000)
