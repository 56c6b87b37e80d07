import re

import numpy as np
import pytest
from endgames import after, endgame, minimax
from programs import reference_data

from fupan.engine import Thinker, read_records
from fupan.engine.search import OthelloSolver
from fupan.engine.search.evaluation import constant_evaluator


@pytest.mark.parametrize("size", [6, 8, 10])
def test_the_score_is_that_of_a_plain_search(size):
    solver = OthelloSolver()
    for seed, empty in enumerate([1, 2, 3, 5, 6, 7, 8, 8, 9]):
        position = endgame(size, empty, seed)
        found = solver.solve(position)
        assert found.least == found.most == minimax(position) == -minimax(after(position, found.move))


def test_the_ffo_problems_of_up_to_16_empty_squares():
    solver = OthelloSolver()
    for record in read_records(reference_data("othello-ffo") / "fforum-1-19.obf"):
        scores = {
            move.lower(): int(score) for move, score in re.findall(r"(\w\d):(.\d+)", record.root.text("GC"))
        }
        found = solver.solve(record.final)
        assert found.least == scores[record.final.rules.format_move(found.move)] == max(scores.values())


def thinker_for(position):
    return Thinker(position.rules, constant_evaluator, np.random.default_rng(0), solve_endgames=True)


def test_a_thinker_with_no_knowledge_gives_away_no_disc():
    position = endgame(8, 16, seed=3)
    thinker = thinker_for(position)
    first = thinker.search(position, 1)
    mover = position.to_move
    while not position.over:
        position.play(thinker.search(position, 1).move)
    assert position.score() * mover == first.score
    assert first.value == np.sign(first.score)


def test_every_move_can_be_scored_or_only_some():
    position = endgame(8, 8, seed=1)
    expected = {move: -minimax(after(position, move)) for move in position.legal_moves()}
    thinker = thinker_for(position)
    list(thinker.steps(position, every_move=True))
    assert {each.move: each.score for each in thinker.candidates()} == expected
    assert [each.score for each in thinker.candidates()] == sorted(expected.values(), reverse=True)
    allowed = position.legal_mask()
    allowed[thinker.candidates()[0].move] = False
    assert thinker.search(position, 1, allowed).score == sorted(expected.values())[-2]


def test_a_solving_that_is_cut_short_still_has_a_move():
    position = endgame(8, 20, seed=0)
    thinker = thinker_for(position)
    steps = thinker.steps(position)
    next(steps)
    next(steps)
    assert thinker.candidates(1)[0].move in position.legal_moves()
