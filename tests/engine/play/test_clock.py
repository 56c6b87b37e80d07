import pytest

from fupan.engine.play.clock import Clock


def test_sudden_death_keeps_its_reserve_however_long_the_game():
    clock = Clock(10)
    assert clock.budget(17) == pytest.approx(0.44)  # (9.5 - 1) / 17 - 0.06
    for _ in range(500):
        clock.spend(clock.budget(12))
    assert clock.left > 1


def test_canadian_overtime_starts_when_the_main_time_runs_out_and_renews():
    clock = Clock(5, period=30, stones=2)
    clock.spend(8)
    assert (clock.left, clock.stones_left, clock.budget(50)) == (27, 1, pytest.approx(24))
    clock.spend(20)
    assert (clock.left, clock.stones_left) == (30, 2)


def test_lizzies_seconds_a_move():
    assert Clock(0, period=2, stones=1).budget(50) == pytest.approx(1.5)


def test_japanese_periods_are_one_move_each_and_none_is_given_up():
    clock = Clock(60, period=10, stones=1, counts_periods=True)
    clock.correct(10, 5)
    assert clock.budget(50) == pytest.approx(8.7)


def test_fischers_increment_is_spent_but_only_once_it_is_on_the_clock():
    assert Clock(60, increment=10).budget(28) == pytest.approx(10.94)  # (57 - 1) / 28 + 9 - 0.06
    assert Clock(2, increment=10).budget(28) == pytest.approx(1.5)  # 0.9 × 2 - 0.3
    assert Clock(60, increment=10, longest_move=5).budget(28) == pytest.approx(4.2)


def test_fischer_time_grows_up_to_its_cap():
    clock = Clock(20, increment=10, most_left=30)
    clock.spend(4)
    assert clock.left == 26
    clock.spend(1)
    assert clock.left == 30


@pytest.mark.parametrize("increment", [0.5, 3, 30])
def test_fischer_time_never_runs_out_though_each_answer_is_late(increment):
    clock = Clock(5, increment=increment)
    for _ in range(500):
        spent = clock.budget(12) + 0.25
        assert spent < clock.left
        clock.spend(spent)
