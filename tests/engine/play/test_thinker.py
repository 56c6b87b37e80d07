import numpy as np
from boards import drawn

from fupan.engine import Position, Rules, Thinker
from fupan.engine.play import thinker
from fupan.engine.play.swap import minding_swap
from fupan.engine.search.evaluation import constant_evaluator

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


def test_endless_thinking_stops_when_the_tree_is_full(monkeypatch):
    monkeypatch.setattr(thinker, "TREE_BYTES", 100_000)
    searcher = fresh(Rules.of("hex", 11))
    think(searcher, Position(Rules.of("hex", 11)))
    assert 100 < searcher.visits < 100_000 / (4 * 122)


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
