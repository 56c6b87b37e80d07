"""RGSC's equations and buffer rules, and its baselines."""

import numpy as np
import pytest
from runs import tiny, tiny_task

from fupan.engine import Position, Rules
from fupan.engine.search import TreeStates
from fupan.engine.search.evaluation import constant_evaluator
from fupan.trainer.control import METHODS, ControlSettings
from fupan.trainer.control.buffer import Entry, RegretBuffer, moving_average, restart_probabilities
from fupan.trainer.data.games import Episode, Opening, TreeCandidate
from fupan.trainer.data.targets import regret
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.export import Exporter
from fupan.trainer.selfplay import BoardActor

RULES = Rules.of("hex", 3)
GAME = (1, 0, 4, 3, 7)  # Black's b1, b2 and b3 win.
MOVERS = (1, -1, 1, -1, 1)
VALUES = (0.0, 1.0, 0.5, -1.0, 1.0)  # squared errors 1, 4, 0.25, 0, 0


def opening(*moves):
    return Opening(RULES, moves)


def episode(*sightings, start=0, restarted=False):
    steps = np.zeros(len(GAME) - start, STEP)
    steps["move"], steps["value"] = GAME[start:], VALUES[start:]
    steps["mover"] = MOVERS[start:]
    return Episode(opening(*GAME[:start]), restarted, steps, np.empty(0), 1, list(sightings))


def control(method="rgsc", **settings):
    return METHODS[method](ControlSettings(**settings), np.random.default_rng(0))


def held(buffer):
    return {entry.opening.moves: pytest.approx(entry.regret) for entry in buffer.entries.values()}


def filled(capacity, **regrets):
    buffer = RegretBuffer(capacity)
    for name, value in regrets.items():
        buffer.offer(Entry(opening(RULES.parse_move(name)), value, value))
    return buffer


def test_regret_is_the_mean_squared_error_from_a_move_to_the_end():
    assert regret(np.array([0.5, 0.5, -1]), np.array([1, -1, 1])) == pytest.approx([6.5 / 3, 6.25 / 2, 4])


def test_each_move_is_judged_from_its_movers_side_whoever_starts():
    assert episode().regrets() == pytest.approx([1.05, 1.0625, 0.25 / 3, 0, 0])
    assert episode(start=1).regrets()[0] == pytest.approx(1.0625)


def test_restarts_are_drawn_in_proportion_to_a_power_of_regret():
    assert restart_probabilities(np.array([1.0, 2, 0]), 0.5) == pytest.approx([0.2, 0.8, 0])
    assert restart_probabilities(np.array([1e-40, 2e-40]), 0.1) == pytest.approx([1 / 1025, 1024 / 1025])
    assert restart_probabilities(np.zeros(2), 0.1) == pytest.approx([0.5, 0.5])


def test_sampling_follows_those_probabilities_and_counts_replays():
    buffer, rng = filled(2, a1=1.0, b1=2.0), np.random.default_rng(0)
    for _ in range(2000):
        buffer.sample(0.5, rng)
    assert [entry.replays for entry in buffer.entries.values()] == pytest.approx([400, 1600], abs=60)


def test_the_moving_average_gives_alpha_to_the_new_regret():
    assert moving_average(2.0, 1.0, alpha=0.25) == 1.75


def test_a_full_buffer_swaps_its_lowest_only_for_a_higher_regret():
    assert held(filled(2, a1=1.0, b1=3.0, c1=1.0)) == {(0,): 1, (1,): 3}
    assert held(filled(2, a1=1.0, b1=3.0, c1=2.0)) == {(1,): 3, (2,): 2}


def test_a_position_is_held_once_by_whatever_order_of_moves():
    buffer = RegretBuffer(5)
    for moves in ((0, 1, 2), (2, 1, 0)):
        buffer.offer(Entry(opening(*moves), 1.0, 1.0))
    assert held(buffer) == {(0, 1, 2): 1}


def test_an_opening_evicted_during_its_game_stays_out():
    buffer = filled(1, a1=1.0, b1=2.0)
    buffer.update(opening(0), 4.0, 0.5)
    assert held(buffer) == {(1,): 2}


def test_games_restart_at_the_set_rate_but_never_from_an_empty_buffer():
    rgsc = control(restart_rate=0.3)
    assert not any(rgsc.choose() for _ in range(50))
    rgsc.buffer = filled(1, a1=1.0)
    assert np.mean([rgsc.choose() is not None for _ in range(2000)]) == pytest.approx(0.3, abs=0.03)


def test_a_candidate_on_the_played_line_enters_with_its_true_regret():
    rgsc = control()
    rgsc.learn(
        episode(TreeCandidate(0, (1,), score=9, estimate=3.5), TreeCandidate(2, (8,), score=2, estimate=4))
    )
    assert held(rgsc.buffer) == {(1,): 1.0625}


def test_a_candidate_off_the_played_line_enters_with_the_heads_estimate():
    rgsc = control()
    rgsc.learn(
        episode(TreeCandidate(0, (1,), score=1, estimate=3.5), TreeCandidate(2, (8,), score=2, estimate=0.7))
    )
    assert held(rgsc.buffer) == {(1, 0, 8): 0.7}


def test_the_variant_ranks_by_the_value_head_and_trusts_it():
    variant, nodes = control(rank_by="value"), TreeStates(rank="by rank", regret="by regret", evaluated=None)
    assert (control().score_states(nodes), variant.score_states(nodes)) == ("by rank", "by regret")
    variant.learn(episode(TreeCandidate(0, (1,), score=3.5, estimate=3.5)))
    assert held(variant.buffer) == {(1,): 3.5}


@pytest.mark.parametrize(("adds", "others"), [(False, {}), (True, {(1, 0, 8): 0.7})])
def test_a_restarted_game_updates_its_opening_and_adds_a_candidate_only_if_asked(adds, others):
    rgsc = control(restarts_add_candidates=adds)
    rgsc.buffer = filled(5, b1=3.0)
    rgsc.learn(episode(TreeCandidate(2, (8,), score=2, estimate=0.7), start=1, restarted=True))
    assert held(rgsc.buffer) == {(1,): (3 + 1.0625) / 2} | others


def test_a_state_seen_only_in_a_tree_enters_the_buffer_and_starts_a_game():
    settings = tiny(
        "control.restart_rate=1",
        "selfplay.parallel_games=1",
        "variety.random_moves=0",
        "search.temperature=0",
    )
    rules, corner = settings.game.rules, 0

    def dreads_the_corner(states):
        """Black's a1 is likely enough to be searched, looks lost, and is ranked highest."""
        evaluation = constant_evaluator(states)
        dreaded = (states["ply"] == 1) & (states["last_move"] == corner)
        evaluation.logits[states["ply"] == 0, corner] = 0.1
        evaluation.value[dreaded], evaluation.rank[dreaded], evaluation.regret[dreaded] = 1, 5, 2.5
        return evaluation

    selfplay, games = BoardActor(settings, rules, np.random.default_rng(0)), []
    while not games:
        games = selfplay.play(dreads_the_corner, 1)
    assert games[0].moves[0] != corner
    assert held(selfplay.control.buffer) == {(corner,): 2.5}
    selfplay.play(dreads_the_corner, 1)
    ((restarted, position),) = selfplay.games
    assert (restarted.restarted, restarted.opening.moves, len(restarted.steps)) == (True, (corner,), 1)
    assert position.continues(Position(rules, [corner]))


def test_plain_alphazero_never_restarts():
    plain = control("none", restart_rate=1.0)
    plain.learn(episode())
    assert plain.choose() is None


def test_gevc_archives_the_latest_states_that_were_played():
    gevc = control("gevc", archive_size=3, restart_rate=1.0)
    gevc.learn(episode())
    assert {gevc.choose().moves for _ in range(100)} == {GAME[:2], GAME[:3], GAME[:4]}


def test_gesc_archives_tree_states_of_games_played_from_the_start():
    gesc = control("gesc")
    gesc.learn(episode(TreeCandidate(2, (8,), 0, 0)))
    gesc.learn(episode(TreeCandidate(2, (6,), 0, 0), start=1, restarted=True))
    assert list(gesc.archive) == [opening(1, 0, 8)]


def test_in_a_task_the_segments_after_a_replay_offer_candidates_as_any_other_does():
    settings = tiny_task("task.stretch=3", "control.restart_rate=1", "selfplay.parallel_games=1")
    domain = domain_of(settings)
    network = domain.network()
    evaluator = domain.evaluator(Exporter(network, settings).export(network, {}))
    actor = domain.actor(0, np.random.default_rng(0))
    actor.play(evaluator, 3)
    actor.games = []
    (first,) = actor.control.entries()

    (replay,) = actor.play(evaluator, 3)
    assert (replay.opening, actor.control.entries()) == (first.opening, [first])
    (later,) = actor.play(evaluator, 3)
    _, second = actor.control.entries()
    assert later.restarted and first.opening.ply + 3 <= second.opening.ply < first.opening.ply + 6
