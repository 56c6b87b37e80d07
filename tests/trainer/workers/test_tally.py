import multiprocessing
import time

from runs import tiny

from fupan.trainer import train
from fupan.trainer.data.games import Episode
from fupan.trainer.data.packing import unpack
from fupan.trainer.workers.tally import Tally


def test_workers_claim_states_until_none_is_left():
    tally = Tally(2)
    tally.open(10)
    assert [tally.claim(worker, 4) for worker in (0, 1, 1, 0)] == [4, 4, 2, 0]
    tally.release(1)
    assert tally.claim(0, 5) == 5
    tally.close()
    assert tally.claim(0, 1) == 0


def test_a_worker_begins_the_next_iteration_early_and_its_death_then_loses_no_move(tmp_path, monkeypatch):
    tally = Tally(2)
    monkeypatch.setattr("fupan.trainer.workers.local.Tally", lambda workers: tally)

    def kill_the_worker_once_it_plays(metrics):
        if metrics["iteration"] == 1:
            deadline = time.monotonic() + 60
            while not tally._claimed[1]:
                assert time.monotonic() < deadline
                time.sleep(0.001)
            multiprocessing.active_children()[0].kill()

    run = train(tiny("selfplay.workers=2"), tmp_path, None, kill_the_worker_once_it_plays)
    games = run.episodes(1) + run.episodes(2)
    games += [game for snapshot in run.checkpoint().workers for game in unpack(snapshot, Episode)[0]]
    assert sum(len(game.steps) for game in games) == 2 * 120
