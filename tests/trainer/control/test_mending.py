"""`control.method=mend`, which replays the positions of `--openings` with a deep search."""

import json

import numpy as np
import pytest
from runs import one_game, tiny

from fupan.engine import Rules
from fupan.trainer import Entry, Opening, train
from fupan.trainer.domains import domain_of

MEND = "control.method=mend"


def control():
    return tiny(MEND, "control.restart_rate=1", "control.buffer_size=1").new_control(np.random.default_rng(0))


def offer(method, *moves):
    method.offer(Entry(Opening(Rules.of("hex", 4), moves), 1, 1))


def test_each_position_starts_one_game_however_many_wait_and_across_a_resume():
    method, resumed = control(), control()
    for moves in [(0, 1, 2), (5,), (2, 1, 0), (7,)]:  # The third is the first in another order.
        offer(method, *moves)
    assert method.choose().moves == (0, 1, 2)
    resumed.restore(json.loads(json.dumps(method.to_json())), Opening)
    assert [resumed.choose().moves, resumed.choose().moves, resumed.choose()] == [(5,), (7,), None]


@pytest.mark.parametrize(("deep", "share"), [(True, 9 / 12), (False, 1 / 4)])
def test_only_a_deep_search_is_emphasised(deep, share):
    """A run that changes its method still has the restarts of the old one in its window."""
    game = one_game()
    game.restarted = True
    game.steps["full"] = True
    game.steps["deep"][0] = deep
    replay = domain_of(tiny(MEND, "game.size=3", "control.emphasis=9")).replay()
    replay.add(1, [game])
    batch = replay.sample(4000, None, np.random.default_rng(0))
    assert np.mean(batch.rows == 0) == pytest.approx(share, abs=0.02)


def test_an_untrained_network_gets_the_true_value_of_a_position(tmp_path):
    """Black has b1, b2 and b3, and can end on a4 or b4. So White is lost, which takes a search to see."""
    (tmp_path / "spot.sgf").write_text("(;GM[11]SZ[4]GN[Regret 1.5];B[b1];W[d1];B[b2];W[d2];B[b3])")
    settings = tiny(MEND, "control.restart_rate=1", "iterations=1")
    run = train(settings, tmp_path / "run", openings=tmp_path / "spot.sgf")
    (restart,) = [game for game in run.episodes(1) if game.restarted]
    assert restart.steps["value"][0] == -1
    assert sum(game.steps["deep"].sum() for game in run.episodes(1)) == restart.steps["deep"][0] == 1


def test_with_nothing_to_mend_it_trains_as_plain_alphazero(tmp_path):
    mending, plain = (
        train(tiny(f"control.method={method}", "iterations=2"), tmp_path / method)
        for method in ("mend", "none")
    )
    assert [game.moves for game in mending.episodes(2)] == [game.moves for game in plain.episodes(2)]
