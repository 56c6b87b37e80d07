"""What the replay window hands to the optimiser, on games small enough to follow by hand."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from runs import one_game, tiny, tiny_task

from fupan.engine import Rules
from fupan.engine.encoders import hex as hex_planes
from fupan.engine.games.go_ko import FIRST_CLEANUP
from fupan.trainer.data.games import Episode, Opening
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.domains import domain_of
from fupan.trainer.replay.boards import BoardStore
from fupan.trainer.replay.row_queue import RowQueue
from fupan.trainer.tasks.segments import Bookmark, Segment


class Reanalyser:
    """On a board it gives a state a tenth of its ply, and in a task ten times its newest frame."""

    def values(self, size, observations):
        return observations["ply"] / 10 if size else 10 * observations[:, -1, 0]

    def policies(self, size, observations):
        return np.eye(size**2 + 1 if size else 2)[[0] * len(observations)]


def drawn(settings, games, count=32):
    replay = domain_of(settings).replay()
    replay.add(1, games)
    return replay.sample(count, Reanalyser(), np.random.default_rng(0))


def segment(tail):
    """Rewards of 1, 2 and 4, with frames that count the steps. Only the first state may be drawn."""
    steps = np.zeros(3, STEP)
    steps["reward"], steps["worth"], steps["move"], steps["full"][0] = [1, 2, 4], [5, 6, 8], [1, 0, 1], True
    frames = list(np.array([[0], [0], [1], [2], [3]], np.float32))
    return Segment(Bookmark(), False, steps, np.full((3, 2), 0.5, np.float16), None, frames, 0.5, 2, tail)


def task(*overrides):
    return tiny_task("task.frames=2", "task.discount=0.5", "task.td_steps=2", "replay.unroll=4", *overrides)


def column(batch, name):
    return [step[name][0].tolist() for step in batch.steps if name in step]


@given(st.lists(st.integers(-9, 9), max_size=40))
def test_a_row_queue_holds_what_a_list_would(changes):
    queue, plain = RowQueue(), []
    for change in changes:
        if change > 0:
            plain += range(queue.written, queue.written + change)
            queue.append(np.array(plain[-change:]))
        else:
            queue.drop(count := min(-change, len(plain)))
            del plain[:count]
        assert queue.rows.tolist() == plain == list(range(queue.dropped, queue.written))


def test_inputs_and_targets_are_turned_together():
    (step,) = drawn(tiny(), [one_game()]).steps
    columns = (step[name] for name in ("planes", "sensible", "policy", "ownership", "reply"))
    seen = {
        (
            planes[hex_planes.STONES + 1].argmax(),
            sensible.argmin(),
            policy.argmax(),
            reply,
            *np.flatnonzero(owners < 0),
        )
        for planes, sensible, policy, owners, reply in zip(*columns, strict=True)
    }
    # White sees the board transposed: b1 is point 3, c1 is 6, and column b is the middle row. Or half-turned.
    assert seen == {(3, 3, 6, 4, 3, 4, 5), (5, 5, 2, 4, 3, 4, 5)}
    assert (set(step["value"]), set(step["regret"])) == ({-1}, {1})


def test_a_batch_has_one_size_and_old_iterations_leave():
    replay, rng = domain_of(tiny("replay.window=2", "replay.growth=1")).replay(), np.random.default_rng(0)
    for iteration, size in enumerate((5, 3, 4), 1):
        replay.add(iteration, [one_game(size)])
    assert len(replay) == 2
    assert {replay.sample(4, None, rng).steps[0]["planes"].shape[-1] for _ in range(30)} == {3, 4}


def test_muzero_unrolls_past_the_end_of_a_game_with_the_sides_still_alternating():
    batch = drawn(tiny("network.kind=muzero", "replay.unroll=6"), [one_game()])
    assert column(batch, "value") == [-1, 1, -1, 1, -1, 1, -1]
    assert column(batch, "present") == [True] * 5 + [False] * 2
    assert [sum(policy) for policy in column(batch, "policy")] == [1, 0, 0, 0, 0, 0, 0]
    # a1, b2, a2, b3: White's transposed, and all four half-turned or not.
    assert column(batch, "move")[:4] in ([0, 4, 1, 7], [8, 4, 7, 1])


def test_a_tasks_values_are_n_step_returns_and_nothing_follows_its_end():
    batch = drawn(task(), [segment(tail=None)])
    assert column(batch, "value") == [1 + 1 + 8 / 4, 2 + 2, 4, 0, 0]
    assert (column(batch, "reward"), column(batch, "known")) == ([1, 2, 4, 0], [True] * 5)


def test_a_segment_that_was_cut_bootstraps_from_its_tail_and_teaches_nothing_beyond():
    batch = drawn(task("loss.consistency=1"), [segment(tail=16)])
    assert column(batch, "value")[:4] == [4, 4 + 16 / 4, 4 + 16 / 2, 16]
    assert column(batch, "known") == [True] * 4 + [False]
    assert column(batch, "planes")[:4] == [[[0], [0]], [[0], [1]], [[1], [2]], [[2], [3]]]


def test_the_value_prefix_sums_rewards_until_its_horizon():
    assert column(drawn(task("network.value_prefix=2"), [segment(None)]), "reward") == [1, 3, 4, 4]


def test_reanalyse_takes_policies_and_later_values_from_the_newest_model():
    batch = drawn(task("replay.reanalyse=1"), [segment(None)])
    assert (column(batch, "policy")[0], column(batch, "value")[:2]) == ([1, 0], [2 + 20 / 4, 4])
    assert set(drawn(tiny("replay.reanalyse=1"), [one_game()]).steps[0]["policy"].argmax(1)) == {0, 8}


def test_path_targets_use_fresh_values_and_stay_inside_the_game():
    """Plies 1 to 4 are worth 0.1 to 0.4 to their movers, and White has lost at ply 5."""
    expected = (0.1 - 0.9 * 0.2 + 0.8 * 0.3 - 0.7 * 0.4 - 0.6) / 4
    assert column(drawn(tiny("loss.path=1"), [one_game()]), "path") == pytest.approx([expected])
    expected = (0 + 0.9 * (1 + 10 / 2) + 0.8 * (2 + 20 / 4) + 0.7 * 3) / 3.4
    assert column(drawn(task("loss.path=1"), [segment(None)]), "path") == pytest.approx([expected])


def test_priorities_steer_the_draw_and_new_states_get_the_highest():
    settings = tiny("replay.priority=policy", "replay.priority_exponent=1", "replay.priority_correction=1")
    replay, rng = domain_of(settings).replay(), np.random.default_rng(0)
    replay.add(1, [one_game(), one_game()])
    batch = replay.sample(20, None, rng)
    batch.reprioritise(np.where(batch.rows == 0, 0.5, 1.5))
    replay.add(2, [one_game()])
    batch = replay.sample(7000, None, rng)
    assert np.unique(batch.rows, return_counts=True)[1] == pytest.approx([1000, 3000, 3000], rel=0.1)
    assert batch.steps[0]["weight"] == pytest.approx(np.where(batch.rows == 0, 1, 1 / 3))


def test_episode_weighting_makes_a_long_segment_count_less():
    short = segment(None)
    short.steps, short.policies, short.frames = short.steps[:1], short.policies[:1], short.frames[:3]
    batch = drawn(task("replay.episode_weighting=true", "replay.priority=none"), [short, segment(None)])
    assert sorted(set(batch.steps[0]["weight"])) == pytest.approx([(1 + 2 / 1.95) / 3, 1])


def test_a_segment_comes_back_from_its_file():
    ours = segment(2.5)
    ours.best = Bookmark(b"\x00\xff", 2, 3.0)
    ((theirs,), notes) = unpack(pack([ours], {"a": 1}), Segment)
    assert (theirs.best, theirs.tail, notes) == (ours.best, 2.5, {"a": 1})
    assert np.array_equal(theirs.frames, ours.frames) and np.array_equal(theirs.regrets(), ours.regrets())


def test_each_game_is_replayed_under_its_own_rules():
    """Two passes end the first phase of a territory game, though the run's own rules count area."""
    rules = Rules.of("go", 5, rule_set="japanese")
    steps = np.zeros(4, STEP)
    steps["move"] = rules.extra
    steps["mover"] = [-1, 1, -1, 1]
    steps["full"][0] = True
    opening = Opening(rules, (12, rules.extra, rules.extra))
    game = Episode(opening, True, steps, np.zeros((4, rules.moves), np.float16), score=17.5)
    store = BoardStore(tiny("game.name=go", "game.size=5"), 5)
    store.add(1, [game])
    (state,) = store.observations(store.samples)
    assert (state["phase"], state["over"], state["komi"]) == (FIRST_CLEANUP, False, 6.5)


@pytest.mark.parametrize(("deep", "target"), [(False, -1), (True, 0.25)])
def test_a_deep_first_search_is_its_own_value_target(deep, target):
    """White's search finds 0.25, and White then loses."""
    game = one_game()
    game.restarted = True
    game.steps["deep"][0] = deep
    game.steps["value"][0] = 0.25
    batch = drawn(tiny("game.size=3", "control.first_simulations=9"), [game])
    assert column(batch, "value") == [target]
