import numba
import numpy as np
import pytest

from fupan.engine.system import vectors as v


def arithmetic(numbers, results, rounded):
    first = v.load(numbers, 0)
    second = v.load(numbers, 3)
    total = v.splat(1)
    total += 2 * first - second / 4
    v.store(results, 0, total)
    v.store(results, 16, v.square_root(v.maximum(first, 0)) * v.minimum(first, second))
    v.store(results, 32, v.power_of_two(v.floor(first)))
    v.store(results, 48, v.where_positive(first, second))
    v.store_bytes(rounded, 1, first * 50)


@pytest.mark.parametrize("function", [arithmetic, numba.njit(arithmetic)], ids=["plain", "compiled"])
def test_vectors_work_lane_by_lane(function):
    numbers = np.linspace(-3, 9, 19, dtype=np.float32) + np.float32(0.25)
    results = np.zeros(64, np.float32)
    rounded = np.full(18, 7, np.uint8)
    function(numbers, results, rounded)
    first, second = numbers[:16], numbers[3:]
    assert results[:16] == pytest.approx(1 + 2 * first - second / 4)
    assert results[16:32] == pytest.approx(np.sqrt(first.clip(0)) * first)
    assert results[32:48] == pytest.approx(2 ** np.floor(first))
    assert results[48:].tolist() == [0] * 5 + second[5:].tolist()
    assert rounded.tolist() == [7, 0, 0, 0, 0, 0, 29, 62, 95, 129, 162, 195, 229, 255, 255, 255, 255, 7]
