import numpy as np
import pytest
from scipy import stats

from fupan.tools.arena.intervals import difference, mean_interval, share_interval


def test_the_interval_over_seeds_is_welchs():
    ours, theirs = np.array([10.0, 50, 90]), np.array([0.0, 5, 20, -9])
    mean, margin = difference(ours, theirs)
    expected = stats.ttest_ind(ours, theirs, equal_var=False).confidence_interval()
    assert [mean - margin, mean + margin] == pytest.approx(list(expected))


def test_the_interval_of_a_mean_is_students():
    assert mean_interval([1, 3])["interval"] == pytest.approx([2 - 12.706, 2 + 12.706], abs=1e-3)
    assert mean_interval([1]) == {"mean": 1, "interval": None}
    assert share_interval([0.98, 1])["interval"] == pytest.approx([0.99 - 0.12706, 1], abs=1e-5)
