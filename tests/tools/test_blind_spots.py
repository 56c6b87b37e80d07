"""An untrained network on a Hex board so small that the truth can be worked out."""

import re

import pytest
from models import hex_models
from programs import fupan

from fupan.engine import FupanError, Position, Rules, read_records
from fupan.tools import write_blind_spots
from fupan.tools.blind_spots.suspects import Suspect, View, distinct
from fupan.trainer import Opening
from fupan.trainer.control.sgf_openings import SgfOpenings

TOP = 6


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "untrained.onnx"
    path.write_bytes(hex_models()[0].content)
    return path


@pytest.fixture(scope="module")
def written(model, tmp_path_factory):
    folder = tmp_path_factory.mktemp("spots")
    options = {"size": 3, "simulations": 3000, "seed": 1, "threads": 1}
    write_blind_spots(model, folder / "compiling", 1, 0.001, **options)
    return write_blind_spots(model, folder / "spots", TOP, 0.1, **options)


def mover_wins(position):
    if position.over:
        return position.winner() == position.to_move
    after = (Position(position.rules, [*position.moves, move]) for move in position.legal_moves())
    return not all(map(mover_wins, after))


def test_each_comment_has_the_true_result_of_a_distinct_position(written):
    records = [read_records(path)[0] for path in written]
    assert len({record.final.key() for record in records}) == TOP
    assert list(written.values()) == sorted(written.values(), reverse=True)
    for record in records:
        found = re.search(r"3,000 simulations: (\d+)%", record.root.main_line()[-1].text("C"))
        assert (int(found[1]) > 50) == mover_wins(record.final)


def test_the_proof_is_marked_and_is_a_variation_that_can_be_played(written):
    for path in written:
        (record,) = read_records(path)
        *_, parent, last = record.root.main_line()
        repeated, *proof = (node.text("B") + node.text("W") for node in parent.children[1].main_line())
        assert repeated == last.text("B") + last.text("W")
        assert last.texts("LB") == [f"{move}:{number}" for number, move in enumerate(proof, 1)]
        assert len(Position(record.final.rules, [*record.final.moves, *proof]).moves) > len(record.turns)


def test_the_page_draws_each_file_with_its_verdicts_and_the_first_move_of_its_proof(written):
    page = (next(iter(written)).parent / "index.html").read_text()
    for path, figure in zip(written, re.findall("<figure>.*?</figure>", page), strict=True):
        last = read_records(path)[0].root.main_line()[-1]
        assert f'href="{path.name}"' in figure
        assert re.findall(r"width:(\d+%)", figure) == re.findall(r": (\d+%)", last.text("C"))
        first = last.texts("LB")[0]
        column, row = "abc".index(first[0]), "123".index(first[1])
        assert f'x="{column + row / 2:.2f}" y="{row * 0.866:.2f}">1<' in figure


def test_the_folder_serves_as_openings(written):
    openings = SgfOpenings(next(iter(written)).parent, Rules.of("hex", 3), [3]).spaced_positions()
    assert [opening.key() for opening in openings] == [read_records(path)[0].final.key() for path in written]


def suspect(game, moves, error):
    rules = Rules.of("go", 5)
    even = View(0, 0, 0, [])
    opening = Opening(rules, tuple(map(rules.parse_move, moves.split())))
    return Suspect(game, opening, even, even, even._replace(value=error))


def test_of_mirror_images_and_of_neighbours_in_a_game_only_the_worst_is_kept():
    worst = suspect(0, "B2 C3", 0.9)
    mirrored = suspect(1, "D4 C3", 0.8)
    neighbour = suspect(0, "B2 C3 C2", 0.7)
    later = suspect(0, "B2 C3 C2 D2", 0.6)
    assert distinct([later, neighbour, mirrored, worst], spacing=2, most=9) == [worst, later]


def test_a_full_folder_is_refused_before_the_time_is_spent(model, tmp_path):
    (tmp_path / "mine.sgf").write_text("mine")
    with pytest.raises(FupanError, match="already holds something"):
        write_blind_spots(model, tmp_path, minutes=1000)


def test_with_minutes_a_run_stands_for_its_model(trained_run, tmp_path):
    done = fupan("regret", trained_run.path, "--out", tmp_path, "--minutes", 0.001, check=True)
    assert "positions at 16 simulations" in done.stderr
    assert "--minutes tests its model" in fupan("regret", trained_run.path, "--out", "x", "--size", 5).stderr
