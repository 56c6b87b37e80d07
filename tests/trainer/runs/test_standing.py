import numpy as np
import pytest

from fupan.trainer.runs.standing import describe_standing, round_metrics, verdict

LOST = np.zeros((16, 2))
SPLIT = np.tile([1.0, 0.0], (16, 1))


def after(*rounds):
    history = []
    for points in rounds:
        history.append(round_metrics(points, history))
    return history


@pytest.mark.parametrize(
    ("won", "lost", "expected"),
    [(0, 0, "level"), (0, 8, "level"), (0, 9, "weaker"), (9, 0, "stronger"), (40, 60, "level")],
)
def test_a_verdict_needs_a_result_that_chance_gives_once_in_500(won, lost, expected):
    assert verdict(won, lost) == expected  # 2⁻⁸ is 1 in 256, and 2⁻⁹ is 1 in 512.


def test_the_standing_pools_the_last_eight_rounds():
    assert describe_standing([{"iteration": 1}]) == ""
    assert (
        describe_standing(after(LOST, SPLIT)) == "weaker than its parent (won 25% of the last 64 quick games)"
    )
    assert describe_standing(after(LOST, *[SPLIT] * 8)) == (
        "no clear difference from its parent (won 50% of the last 256 quick games)"
    )


def test_a_standing_from_before_the_newest_iteration_says_when_it_was_measured():
    history = [{"iteration": 1} | round_metrics(LOST, []), {"iteration": 2}]
    assert describe_standing(history).endswith("32 quick games), as of iteration 1")


def test_few_runs_that_equal_their_parent_are_ever_called_weaker():
    rng = np.random.default_rng(0)
    runs = [after(*rng.integers(2, size=(40, 16, 2))) for _ in range(200)]
    alarms = sum(any(line["parent_verdict"] == "weaker" for line in run) for run in runs)
    assert alarms <= 10
