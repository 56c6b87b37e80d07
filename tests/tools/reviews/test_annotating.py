from types import SimpleNamespace

import pytest
from double_moves import TwoMovesEach

from fupan.engine import Position, read_records
from fupan.tools.reviews.annotating import annotate
from fupan.tools.reviews.measures import WIN_RATE
from fupan.tools.reviews.verdicts import judge
from fupan.trainer.control.appraisal import Appraisal


@pytest.mark.parametrize(
    ("kind", "written"),
    [
        (Position, "B[b2] W[a2] B[c2] W[b3]"),
        (TwoMovesEach, "B[b2] W[a2] W[c2] B[b3]"),
    ],
    ids=["alternating", "two moves each"],
)
def test_the_rules_say_who_makes_each_move_of_the_best_line(tmp_path, kind, written):
    (tmp_path / "game.sgf").write_text("(;GM[11]SZ[3];B[a1])")
    (record,) = read_records(tmp_path / "game.sgf")
    rules = record.final.rules
    moves = [rules.parse_move(name) for name in ("b2", "a2", "c2", "b3")]
    best = SimpleNamespace(move=moves[0], line=moves, value=1.0, winrate=1.0)
    appraisals = [Appraisal(record.turns[0]._replace(before=kind(rules)), -1.0, best, None)]
    annotate(record, appraisals, judge(appraisals, WIN_RATE, [], regret_is_estimate=True), WIN_RATE)
    variation = record.root.children[1].main_line()
    found = [f"{colour}[{node.text(colour)}]" for node in variation for colour in "BW" if node.text(colour)]
    assert found == written.split()
