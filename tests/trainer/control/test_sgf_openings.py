import pytest
from boards import WHITE, drawn
from runs import tiny

from fupan.engine import FupanError, Position, Rules, read_records, to_sgf
from fupan.tools import write_regrets
from fupan.trainer import train
from fupan.trainer.control.sgf_openings import as_opening
from fupan.trainer.data.games import Opening
from fupan.trainer.workers.worker import stored_entries

NO_RESTARTS = "control.restart_rate=0"


def buffered(run):
    return {entry.opening.moves: entry.regret for entry in stored_entries(run)[0]}


def test_a_thrown_away_win_enters_the_buffer_and_only_once(tmp_path):
    """After b3 Black wins whatever White does, as the search proves, yet the record says that White won."""
    game = Position(Rules.of("hex", 4), ["b1", "d1", "b2", "d2", "b3", "d3", "b4"])
    (tmp_path / "loss.sgf").write_text(to_sgf(game, {"RE": "W+R"}))
    for iterations in (1, 2):
        settings = tiny(NO_RESTARTS, "search.simulations=30", f"iterations={iterations}")
        run = train(settings, tmp_path / "run", openings=tmp_path / "loss.sgf")
    assert buffered(run)[tuple(game.moves[:-1])] == 4
    assert [line.get("openings_offered") for line in run.metrics()] == [3, None]


def test_an_edited_dump_is_taken_at_its_last_position(trained_run, tmp_path):
    ((path, regret),) = write_regrets(trained_run.path, tmp_path / "dump", top=1, simulations=4).items()
    root = read_records(path)[0].root
    root.children = []
    root.add_child().set("B", "a1").add_child().set("AW", "d4").set("PL", "B")
    path.write_text(root.serialise())
    run = train(tiny(NO_RESTARTS), tmp_path / "run", openings=tmp_path / "dump")
    assert buffered(run)[0, 15] == pytest.approx(regret, abs=1e-3)


@pytest.mark.parametrize("method", ["gevc", "gesc", "examples/restart_rule.py:BeforeTheSwing"])
def test_a_method_without_a_buffer_restarts_from_a_dump_too(tmp_path, method):
    (tmp_path / "spot.sgf").write_text("(;GM[11]SZ[4]GN[Regret 1.5];B[a1];W[d4];B[b1])")
    settings = tiny(f"control.method={method}", "control.restart_rate=1", "iterations=1")
    run = train(settings, tmp_path / "run", openings=tmp_path / "spot.sgf")
    first = run.episodes(1)[0]
    assert first.restarted and first.opening.moves == (0, 15, 1)


def test_a_handicap_becomes_moves_and_passes():
    position = drawn("go", ". . . . . \n . X . X . \n . . . . . \n . X . . . \n . . . . .", to_move=WHITE)
    assert as_opening(position).moves == (6, 25, 8, 25, 16)
    assert as_opening(drawn("hex", "X X X \n . . . \n . . .")) is None


@pytest.mark.parametrize(
    ("text", "override", "cause"),
    [
        ("(;GM[11]SZ[4];B[a1];W[a1])", NO_RESTARTS, "game.sgf: move 2"),
        ("(;SZ[9];B[aa])", NO_RESTARTS, "no record of hex on size 4"),
        ("(;GM[11]SZ[4];B[a1])", "control.method=none", "has none"),
    ],
)
def test_unusable_openings_are_refused_before_the_run_begins(tmp_path, text, override, cause):
    (tmp_path / "game.sgf").write_text(text)
    with pytest.raises(FupanError, match=cause):
        train(tiny(override), tmp_path / "run", openings=tmp_path)
    assert not (tmp_path / "run").exists()


@pytest.mark.parametrize("rules", ["chinese", "japanese"])
def test_stones_that_are_laid_afresh_keep_their_count(rules):
    picture = "X O . . . \n . . . X . \n . . . . . \n . X . X . \n . . . . ."
    position = drawn("go", picture, to_move=WHITE, rule_set=rules)
    position.play("A4")
    opening = Opening.from_json(as_opening(position).to_json())
    assert opening.rules.rule_set == position.rules.rule_set
    assert opening.position().score() == position.score()
