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
