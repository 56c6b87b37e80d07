"""Stopping within an iteration, and going on from there."""

import logging
import os

import pytest
from runs import games_of, tiny, tiny_task

from fupan.trainer import loop, train
from fupan.trainer.data.games import Episode
from fupan.trainer.data.packing import unpack

AT_ONCE = 1e-9
"""Minutes in which a call can do only the least that it must: one round of moves, or one step."""
SHORT = ("selfplay.states=44", "selfplay.parallel_games=4")


@pytest.fixture(autouse=True)
def no_grace(monkeypatch):
    monkeypatch.setattr(loop, "GRACE_SECONDS", 0)


def without_times(run):
    return [{key: value for key, value in line.items() if "seconds" not in key} for line in run.metrics()]


def assert_same(run, other):
    assert games_of(run) == games_of(other)
    assert any(games_of(run))
    assert without_times(run) == without_times(other)
    assert run.checkpoint().learner == other.checkpoint().learner
    assert run.buffer_record(2) == other.buffer_record(2)


@pytest.mark.parametrize(
    "settings",
    [
        tiny(*SHORT, "game.size=3", "loss.path=0.5"),
        tiny_task(*SHORT, "task.stretch=5", "replay.priority=none"),
    ],
    ids=["hex", "cartpole"],
)
@pytest.mark.slow
def test_the_shortest_calls_add_up_to_an_unbroken_run(settings, tmp_path):
    finished = [len(train(settings, tmp_path / "parts", AT_ONCE).metrics()) for _ in range(27)]
    assert finished == [0] * 13 + [1] * 14  # An iteration is 11 rounds and 3 steps.
    parts = train(settings, tmp_path / "parts", AT_ONCE)
    assert not parts.unfinished_path.exists()
    assert_same(parts, train(settings, tmp_path / "whole"))


@pytest.mark.slow
def test_saving_within_iterations_changes_nothing_for_two_workers(tmp_path, monkeypatch):
    settings = tiny("selfplay.workers=2", "selfplay.overlap=false", "selfplay.states=81", "game.size=3")
    whole = train(settings, tmp_path / "whole")
    monkeypatch.setattr(loop, "SAVE_SECONDS", 0)
    assert_same(train(settings, tmp_path / "parts"), whole)


def test_no_move_is_lost_when_the_workers_overlap_or_their_number_changes(tmp_path, monkeypatch):
    train(tiny("iterations=1"), tmp_path)
    train(tiny("selfplay.workers=3"), tmp_path, AT_ONCE)
    train(tiny(), tmp_path, AT_ONCE)
    monkeypatch.setattr(loop, "SAVE_SECONDS", 0)
    run = train(tiny("selfplay.workers=2", "iterations=3"), tmp_path)
    games = [game for iteration in (1, 2, 3) for game in run.episodes(iteration)]
    games += [game for snapshot in run.checkpoint().workers for game in unpack(snapshot, Episode)[0]]
    assert sum(len(game.steps) for game in games) == 3 * 120
    assert [line["workers"] for line in run.metrics()] == [1, 3, 2]


def test_an_interrupt_loses_only_what_was_played_since_the_last_saving(tmp_path, monkeypatch):
    def interrupt(progress):
        if progress.states == 40:
            raise KeyboardInterrupt

    monkeypatch.setattr(loop, "SAVE_SECONDS", 0)
    with pytest.raises(KeyboardInterrupt):
        train(tiny(), tmp_path, on_progress=interrupt)
    reports = []
    train(tiny(), tmp_path, AT_ONCE, on_progress=reports.append)
    assert reports[0].states == 32


def test_openings_are_offered_once_however_often_their_iteration_stops(tmp_path):
    openings = tmp_path / "game.sgf"
    openings.write_text("(;GM[11]SZ[4]RE[W+R];B[a1];W[b2])")
    for minutes in (AT_ONCE, AT_ONCE, None):
        parts = train(tiny(), tmp_path / "parts", minutes, openings=openings)
    assert [line.get("openings_offered") for line in parts.metrics()] == [2, None]
    assert_same(parts, train(tiny(), tmp_path / "whole", openings=openings))


def test_a_damaged_unfinished_iteration_is_begun_again(trained_run, tmp_path, caplog):
    run = train(tiny(), tmp_path, AT_ONCE)
    os.truncate(run.unfinished_path, 1000)
    with caplog.at_level(logging.WARNING):
        assert_same(train(tiny("iterations=3"), tmp_path), trained_run)
    assert "unfinished.zip is damaged" in caplog.text


def test_an_unfinished_iteration_goes_with_the_damaged_one_before_it(trained_run, tmp_path):
    train(tiny(), tmp_path)
    train(tiny("iterations=3"), tmp_path, AT_ONCE)
    os.truncate(tmp_path / "checkpoints" / "000002.zip", 1000)
    assert_same(train(tiny("iterations=3"), tmp_path), trained_run)


def test_each_round_of_moves_and_each_step_is_reported(tmp_path):
    reports = []
    train(tiny("iterations=1"), tmp_path, on_progress=reports.append)
    assert {(report.iteration, report.all_states, report.all_steps) for report in reports} == {(1, 120, 3)}
    stages = list(dict.fromkeys((report.states, report.steps) for report in reports))
    assert stages == [(states, 0) for states in range(0, 121, 8)] + [(120, 1), (120, 2), (120, 3)]
