import numpy as np
import pytest
from boards import drawn, random_game

from fupan.engine import Position, Rules, Search, SearchSettings
from fupan.engine.games.position import stack
from fupan.engine.play.players import UctPlayer
from fupan.engine.search.evaluation import constant_evaluator
from fupan.engine.search.grave import grave_move, grave_value
from fupan.engine.search.gumbel import completed_values
from fupan.engine.search.search import with_dirichlet_noise
from fupan.engine.search.tree import ROOT

WIDE = Rules.of("hex", 9)  # Nothing here gets near the end of a game.


def bandit(priors, values, root_value=0.0):
    """Black's first move is one of the first points, and is worth its entry in `values` ever after."""

    def evaluate(states):
        evaluation = constant_evaluator(states)
        for row, state in enumerate(states):
            if state["ply"] == 0:
                evaluation.logits[row] = -np.inf
                evaluation.logits[row, : len(priors)] = np.log(priors)
                evaluation.value[row] = root_value
            else:
                evaluation.logits[row, : WIDE.size] = -50
                first = state["board"][22 : 22 + len(values)].argmax()  # the top row, inside the ring
                evaluation.value[row] = values[first] * state["to_move"]
        return evaluation

    return evaluate


def searched(position, evaluator, simulations, **settings):
    search = Search(
        position.rules,
        evaluator,
        SearchSettings(**settings),
        np.random.default_rng(0),
        simulations=simulations,
    )
    decision = search.run(position.state, simulations)
    return decision, search.root_moves().visits[0], search


def test_puct_follows_the_hand_computed_order():
    """With priors 0.6 and 0.4, Q of -0.5 and 0.5, and c about 1.25:

    N = 1: -0.5 + 1.25 × 0.6 / 2 = -0.125 beats the untried (-0.5 - 1) / 2 + 1.25 × 0.4 = -0.25.
    N = 2: -0.5 + 1.77 × 0.6 / 3 = -0.146 loses to -0.75 + 1.77 × 0.4 = -0.043. The second move then leads.
    """
    visits = [
        searched(Position(WIDE), bandit([0.6, 0.4], [-0.5, 0.5]), n)[1][:2].tolist() for n in range(1, 6)
    ]
    assert visits == [[1, 0], [2, 0], [2, 1], [2, 2], [2, 3]]


def test_a_decision_holds_the_chosen_moves_value_and_the_visit_shares():
    decision, _, _ = searched(Position(WIDE), bandit([0.6, 0.4], [-0.5, 0.5]), 5)
    assert (decision.moves[0], decision.values[0]) == (1, 0.5)
    assert decision.policies[0, :2] == pytest.approx([0.4, 0.6])


def test_sequential_halving_of_16_moves_with_50_simulations():
    _, visits, _ = searched(Position(WIDE), constant_evaluator, 50, algorithm="gumbel", temperature=1)
    assert sorted(visits[visits > 0], reverse=True) == [12, 12, 5, 5, 2, 2, 2, 2, *[1] * 8]


def test_the_gumbel_target_is_the_prior_improved_by_completed_q():
    """Two of three moves get a visit each, so σ(q) = 51 × 0.1 × q.

    The third is completed with (0.3 + 2 × (0.5 × -0.2 + 0.3 × 0.2) / 0.8) / 3 = 0.0667.
    """
    evaluator = bandit([0.5, 0.3, 0.2], [-0.2, 0.2, 0.9], root_value=0.3)
    decision, _, _ = searched(Position(WIDE), evaluator, 2, algorithm="gumbel", value_scale=0.1)
    weights = np.array([0.5 * np.exp(-1.02), 0.3 * np.exp(1.02), 0.2 * np.exp(0.34)])
    assert decision.policies[0, :3] == pytest.approx(weights / weights.sum(), rel=1e-4)
    assert decision.moves[0] == 1


def test_with_nothing_visited_q_is_completed_with_the_roots_value():
    nothing = np.zeros((1, 2))
    assert completed_values(nothing + 0.5, nothing, nothing, np.array([[0.3]])).tolist() == [[0.3, 0.3]]


def test_dirichlet_noise_takes_its_share_and_revives_no_illegal_move():
    logits = np.tile([0.0, -30, -np.inf], (2000, 1))
    priors = np.exp(with_dirichlet_noise(logits, 0.25, np.random.default_rng(0)))
    assert priors.mean(0) == pytest.approx([0.875, 0.125, 0], abs=0.005)


def test_priors_are_uniform_when_the_evaluator_leaves_no_mass():
    def broken(states):
        evaluation = constant_evaluator(states)
        evaluation.logits[:] = np.nan
        return evaluation

    search = searched(Position(Rules.of("hex", 3)), broken, 1)[2]
    assert search.forest.nodes["prior"][0, 1] == pytest.approx(1 / 9, rel=1e-3)


def exact_value(position):
    if position.over:
        return position.winner() * position.to_move
    return max(-exact_value(after(position, move)) for move in position.legal_moves())


def after(position, move):
    (child := position.copy()).play(move)
    return child


@pytest.mark.parametrize(
    "settings", [{}, {"solver": False}, {"leaves_per_tree": 8}, {"algorithm": "gumbel"}], ids=str
)
@pytest.mark.parametrize("rules", [Rules.of("hex", 4), Rules.of("othello", 6)], ids=str)
def test_a_constant_evaluator_finds_the_forced_wins_that_minimax_does(rules, settings):
    rng, found = np.random.default_rng(0), 0
    while found < 8:
        position = next(
            each for each in random_game(rules, rng) if each.over or (each.stones() == 0).sum() == 5
        )
        values = {move: -exact_value(after(position, move)) for move in position.legal_moves()}
        if {1, -1} <= set(values.values()):
            assert values[searched(position, constant_evaluator, 3000, **settings)[0].moves[0]] == 1
            found += 1


def test_the_only_escape_is_found_however_small_its_prior():
    """After White's a1 or c1, Black connects at a3."""
    position = drawn("hex", ". X . \n O X O \n . O O", to_move=-1)

    def blind_to_a3(states):
        evaluation = constant_evaluator(states)
        evaluation.logits[states["to_move"] == -1, 6] = -20
        return evaluation

    decision, _, _ = searched(position, blind_to_a3, 20)
    assert position.rules.format_move(decision.moves[0]) == "a3"


def test_in_go_it_takes_the_dead_stone_and_does_not_pass_into_a_loss():
    picture = """
        . X X O .
        X X X O O
        O . X O .
        X X X O O
        . X X O .
    """
    position = drawn("go", picture, to_move=-1, komi=3.5)
    position.play("pass")
    decision, _, _ = searched(position, constant_evaluator, 500)
    assert position.rules.format_move(decision.moves[0]) == "B3"


def test_a_go_leaf_has_the_whole_history_although_only_part_of_a_state_is_copied():
    position = Position(Rules.of("go", 5))
    position.play_at_random(40, np.random.default_rng(0))
    leaves = []

    def keeping(states):
        leaves.append(states.copy())
        return constant_evaluator(states)

    searched(position, keeping, 1)
    expected = after(position, int(leaves[1]["last_move"][0])).state
    for field in ("board", "liberties", "used", "earlier_boards", "black_stones", "remembered", "history"):
        assert (leaves[1][field] == expected[field]).all()


def test_virtual_loss_fills_a_batch_and_leaves_no_trace():
    sizes = []

    def counting(states):
        sizes.append(len(states))
        return constant_evaluator(states)

    nodes = searched(Position(WIDE), counting, 200, leaves_per_tree=8)[2].forest.nodes[0]
    assert (max(sizes), sum(sizes), nodes["visits"][ROOT]) == (8, 201, 201)
    assert not nodes["pending"].any()


def test_trees_searched_together_keep_their_own_budgets_and_results():
    positions = [Position(WIDE, moves) for moves in ([], ["e5"], ["a1", "b2"])]
    search = Search(
        WIDE, constant_evaluator, SearchSettings(), np.random.default_rng(0), simulations=30, trees=4
    )
    together = search.run(stack(positions), np.array([30, 5, 12]))
    for policy, position, budget in zip(together.policies, positions, (30, 5, 12), strict=True):
        assert (policy == searched(position, constant_evaluator, budget)[0].policies[0]).all()


def test_a_better_score_decides_between_equal_values():
    def evaluate(states):
        evaluation = bandit([0.55, 0.45], [0.9, 0.9])(states)
        evaluation.score[:] = 10 * (states["board"][:, 23] == 1) * states["to_move"]
        return evaluation

    assert [
        searched(Position(WIDE), evaluate, 100, score_weight=weight)[0].moves[0] for weight in (0, 0.2)
    ] == [0, 1]


def test_the_lower_bound_prefers_a_better_move_to_a_more_visited_one():
    """PUCT balances at 18 visits to 12. A move's values agree, so the errors are 18^-1.5 and 12^-1.5.

    Three of them leave -0.04 and 0.03, and thirty leave -0.39 and -0.62.
    """
    evaluator = bandit([0.7, 0.3], [0.0, 0.1])
    for confidence, move in ((0, 0), (3, 1), (30, 0)):
        decision, visits, search = searched(Position(WIDE), evaluator, 30, confidence=confidence)
        assert visits[:2].tolist() == [18, 12]
        assert decision.moves[0] == search.candidates()[0].move == move
        assert decision.values[0] == pytest.approx(0.1 * move)


@pytest.mark.parametrize("solver", [True, False])
def test_a_proven_win_comes_before_any_lower_bound(solver):
    position = drawn("hex", ". X . \n O X O \n . O O")
    decision, _, _ = searched(position, constant_evaluator, 20, confidence=3, solver=solver)
    assert position.rules.format_move(decision.moves[0]) == "a3"


def test_a_policy_temperature_spreads_the_visits_and_leaves_the_reported_priors_alone():
    """With equal values, visits follow the priors: the square roots of 0.9 and 0.1 are as 3 to 1."""
    _, visits, search = searched(Position(WIDE), bandit([0.9, 0.1], [0, 0]), 200, policy_temperature=2)
    assert visits[:2] == pytest.approx([150, 50], abs=1)
    assert [each.prior for each in search.candidates()] == pytest.approx([0.9, 0.1], abs=1e-4)
    assert search.priors()[0, :2] == pytest.approx([0.9, 0.1], abs=1e-4)


def test_uct_and_grave_find_the_only_winning_first_moves_on_3_by_3():
    rules = Rules.of("hex", 3)
    winning = {rules.parse_move(move) for move in ("c1", "a2", "b2", "c2", "a3")}
    assert UctPlayer(rules, 2000).choose([Position(rules)])[0] in winning
    assert grave_move(Position(rules), 2000, np.random.default_rng(0)) in winning


def test_grave_weighs_a_moves_own_mean_by_its_share_of_the_evidence():
    assert grave_value(10, 8, 30, 12) == pytest.approx(0.25 * 0.8 + 0.75 * 0.4, abs=1e-5)
