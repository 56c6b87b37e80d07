"""What a run says of its own progress."""

import logging
import math

import numpy as np
import pytest
from runs import games_of, tiny

from fupan.engine import Model
from fupan.trainer import train
from fupan.trainer.checking import Ladder
from fupan.trainer.runs.health import troubles


def history(count, **metrics):
    """A metric is a value, or a function of the iteration."""
    return [
        {"iteration": n, "stage": "train", "size": 7}
        | {key: value(n) if callable(value) else value for key, value in metrics.items()}
        for n in range(1, count + 1)
    ]


def rounds(won, lost, anchor=5):
    return {"anchor_iteration": anchor, "anchor_pairs_won": won, "anchor_pairs_lost": lost}


def games(**changes):
    return {
        "games": 150,
        "restarted_games": 50,
        "distinct_games": 1,
        "black_wins": 0.6,
        "white_wins": 0.4,
    } | changes


@pytest.mark.parametrize(
    "lines, expected",
    [
        (history(40, policy_loss=lambda n: 3 / n, **rounds(6, 2), **games()), ""),
        (history(40, **rounds(4, 4)), "stalled: it shows no gain over its model of iteration 5"),
        (history(40, **rounds(0, 0)), "stalled"),
        (history(24, **rounds(4, 4)), ""),
        (history(90, **rounds(4, 4, anchor=65)), ""),
        (history(40, **rounds(1, 6)), "collapsed: it is weaker"),
        (history(3, **games(black_wins=0, white_wins=1)), "collapsed: White wins nearly every game"),
        (history(2, **games(black_wins=0, white_wins=1)), ""),
        (history(3, **games(black_wins=0, white_wins=0)), ""),
        (history(9, value_loss=lambda n: 0.1 * n), ""),
        (history(9, value_loss=lambda n: 0.6 if n < 7 else 2), "diverged: the value's loss"),
        (history(3, **games(distinct_games=0.1)), "collapsed: self-play repeats"),
        (
            history(9, policy_loss=lambda n: 2 if n < 7 else 4),
            "diverged: the policy's loss has risen from 2.00 to 4.00",
        ),
        (history(9, policy_loss=lambda n: 2 if n < 7 else 4, size=lambda n: 5 if n < 7 else 7), ""),
    ],
)
def test_a_trouble_is_named_by_its_signs(lines, expected):
    found = list(troubles(lines).values())
    assert len(found) == (1 if expected else 0)
    assert all(sentence.startswith(f"the run has {expected}") for sentence in found)


def test_a_run_warns_once_when_a_new_rate_ruins_it(tmp_path, caplog):
    train(tiny("iterations=5"), tmp_path)
    ruinous = ["optimizer.learning_rate=3", "optimizer.steps=6", "iterations=10"]
    with caplog.at_level(logging.WARNING):
        run = train(tiny(*ruinous), tmp_path)
    assert "diverged" in run.metrics()[-1]["troubles"]
    assert caplog.text.count("the run has diverged") == 1


def test_rating_changes_no_game_and_no_weight(trained_run, tmp_path):
    rated = train(tiny("rating_share=1e6", "iterations=3"), tmp_path)
    assert [line["rated_iteration"] for line in rated.metrics()] == [1, 2, 3]
    assert rated.metrics()[0]["anchor_iteration"] == 0 and "elo" not in trained_run.metrics()[-1]
    assert games_of(rated) == games_of(trained_run)
    assert rated.checkpoint().learner == trained_run.checkpoint().learner


def test_elo_adds_up_along_the_anchors(tmp_path, monkeypatch):
    run = train(tiny("iterations=3"), tmp_path)
    first, second, third = (Model.load(run.model_path(n)) for n in (1, 2, 3))
    points = iter([np.array([[1, 1], [1, 0]]), np.array([[1, 0], [0, 0]]), np.array([[1, 0], [1, 0]])])
    monkeypatch.setattr("fupan.trainer.checking.PairedGames.points", lambda games: next(points))
    ladder = Ladder(run, tiny("rating_share=1e6"), first)
    found = [ladder.play(model, 4, 1, math.inf) for model in (second, third, third)]
    gap = 147.19  # 400 log10(3.5 / 1.5)
    assert [line["elo"] for line in found] == pytest.approx([gap, 0, gap], abs=0.01)
    assert [line["anchor_iteration"] for line in found] == [1, 2, 2]


@pytest.mark.slow
def test_a_network_that_learns_its_few_games_by_heart_does_worse_on_fresh_ones(tmp_path):
    changes = [
        "network.channels=16",
        "optimizer.steps=150",
        "optimizer.batch_size=64",
        "search.decided_full_rate=1",
    ]
    first, second = train(tiny(*changes, "variety.random_moves=0"), tmp_path).metrics()
    assert "value_loss_trained" not in first
    # An untrained policy is near uniform, over at most 16 points.
    assert 1 < first["policy_entropy"] < math.log(16)
    assert second["policy_entropy"] < first["policy_entropy"]
    assert second["value_loss_trained"] < second["value_loss_fresh"] / 2
