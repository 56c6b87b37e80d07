"""A run's self-play as records and arrays, and a task's run in the tools that draw boards."""

import json

import numpy as np
import pytest
from programs import fupan
from runs import tiny, tiny_task

from fupan.engine import FupanError, Position, Rules, read_records
from fupan.engine.encoders import ON
from fupan.tools import write_games, write_regrets, write_report
from fupan.trainer import distill, replay_arrays, train


@pytest.fixture(scope="module")
def task_run(tmp_path_factory):
    return train(tiny_task("task.frames=2"), tmp_path_factory.mktemp("task"))


def test_the_records_are_the_runs_games_with_their_results(trained_run, tmp_path):
    games = trained_run.episodes(2)
    done = fupan("games", trained_run.path, "--out", tmp_path / "games.sgf", "--iteration", 2)
    assert f"has {len(games)} games" in done.stdout
    records = list(read_records(tmp_path / "games.sgf"))
    assert [tuple(record.final.moves) for record in records] == [game.moves for game in games]
    assert [record.winner for record in records] == [np.sign(game.score) for game in games]


def test_a_record_under_territory_rules_can_be_read_and_has_self_plays_result(tmp_path):
    changes = ["game.size=5", "game.rule_set=japanese", "selfplay.states=400", "selfplay.parallel_games=2"]
    run = train(tiny(*changes, "iterations=1", preset="go9"), tmp_path / "run")
    write_games(run.path, tmp_path / "games.sgf")
    winners = [record.winner for record in read_records(tmp_path / "games.sgf")]
    assert winners == [np.sign(game.score) for game in run.episodes(1)]


def test_each_row_of_the_arrays_is_a_move_with_the_board_before_it(trained_run, tmp_path):
    count = write_games(trained_run.path, tmp_path / "replay.npz")
    assert count == sum(line["games"] for line in trained_run.metrics())
    arrays = dict(np.load(tmp_path / "replay.npz"))
    assert len({len(column) for column in arrays.values()}) == 1
    game = trained_run.episodes(3)[-1]
    rows = np.flatnonzero(arrays["game"] == count - 1)
    assert arrays["lead"][rows[-1]] == 1  # In Hex the last to move has won.
    for row in rows:
        position = Position(Rules.of("hex", 4), game.moves[: arrays["ply"][row]])
        assert (arrays["stones"][row] == position.stones()).all()
        assert (arrays["mover"][row], arrays["move"][row]) == (
            position.to_move,
            game.moves[len(position.moves)],
        )
        movers_plane = arrays["planes"][row, 2].ravel()[arrays["view"][row, :16]]
        assert ((movers_plane == ON) == (position.stones().ravel() == position.to_move)).all()
    np.testing.assert_allclose(arrays["policy"][arrays["full"]].sum(1, np.float32), 1, atol=0.01)


def test_a_distillations_arrays_have_the_teachers_policy(trained_run, tmp_path):
    changes = [
        "selfplay.workers=1",
        "selfplay.backend=onnxruntime",
        "selfplay.parallel_games=4",
        "iterations=1",
    ]
    pupil = distill(trained_run.path, tmp_path, [*changes, "selfplay.states=100", "optimizer.steps=1"])
    arrays = replay_arrays(pupil)
    np.testing.assert_allclose(arrays["policy"].sum(1, np.float32), arrays["full"], atol=0.01)


def test_a_mistake_is_refused_and_no_file_is_replaced(trained_run, task_run, tmp_path):
    (tmp_path / "mine.sgf").write_text("mine")
    for run, name, iterations, message in [
        (trained_run, "mine.sgf", [], "exists"),
        (trained_run, "games.txt", [], "should end in"),
        (trained_run, "games.sgf", [9], "keeps those of iterations 1 to 3"),
        (task_run, "games.sgf", [], "has no game records"),
    ]:
        with pytest.raises(FupanError, match=message):
            write_games(run.path, tmp_path / name, iterations)
    assert [(file.name, file.read_text()) for file in tmp_path.iterdir()] == [("mine.sgf", "mine")]


def test_a_tasks_observations_follow_each_other(task_run):
    arrays = replay_arrays(task_run)
    seen = arrays["observation"][arrays["game"] == 0]
    assert seen.shape[1:] == (2, 4) and (seen[1:, 0] == seen[:-1, 1]).all()
    assert (arrays["reward"] == 1).all()  # CartPole pays one for each step.


def test_a_task_has_a_report_and_its_states_of_highest_regret(task_run, tmp_path):
    write_report([task_run.path], tmp_path / "report.html")
    page = (tmp_path / "report.html").read_text()
    assert "<title>Fupan: CartPole-v1" in page and "Return of an episode" in page
    written = write_regrets(task_run.path, tmp_path / "states", top=3)
    regrets = [json.loads(path.read_text())["regret"] for path in written]
    assert len(regrets) == 3 and regrets == sorted(written.values(), reverse=True)
