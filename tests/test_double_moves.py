"""A game on a board that is not square, where a side may move twice, through search, training and play."""

import io
from functools import cache

import numpy as np
import pytest
from boards import random_game
from dots_and_boxes import DOTS
from runs import tiny

from fupan.engine import (
    FupanError,
    Model,
    Position,
    Rules,
    Search,
    SearchSettings,
    Thinker,
    evaluator_for,
    to_sgf,
)
from fupan.engine.search.evaluation import constant_evaluator
from fupan.engine.search.grave import grave_move
from fupan.gtp import EngineSettings, serve
from fupan.tools import MatchSettings, play_match, review, write_regrets, write_report
from fupan.trainer import train
from fupan.trainer.data.games import Episode, Opening
from fupan.trainer.data.packing import pack, unpack
from fupan.trainer.data.trajectories import STEP
from fupan.trainer.domains import domain_of

TWO_BOXES = Rules.of(DOTS.name, 1)
SIX_BOXES = Rules.of(DOTS.name, 2)
BOXES = [
    frozenset({(row - 1, column), (row + 1, column), (row, column - 1), (row, column + 1)})
    for row in (1, 3)
    for column in (1, 3, 5)
]
"""Those of SIX_BOXES, each as its four lines."""


@cache
def margin_after(free, line):
    """By brute force, the boxes still to come less the opponent's, for the side that draws `line` now."""
    left = free - {line}
    closed = sum(line in box and not box & left for box in BOXES)
    best_next = max((margin_after(left, other) for other in left), default=0)
    return closed + best_next if closed else -best_next


def exact_results(position):
    """Each legal move's, for the side to move."""
    lines = {move: divmod(move, 7) for move in position.legal_moves()}
    lead = position.score() * position.to_move
    return {
        move: np.sign(lead + margin_after(frozenset(lines.values()), line)) for move, line in lines.items()
    }


def endgames(count, lines_left):
    """Positions of random games in which the choice of move decides the result."""
    rng = np.random.default_rng(0)
    found = []
    while len(found) < count:
        position = next(each for each in random_game(SIX_BOXES, rng) if len(each.legal_moves()) == lines_left)
        if len(set(exact_results(position).values())) > 1:
            found.append(position)
    return found


def test_closing_a_box_keeps_the_turn_and_dots_are_no_moves():
    position = Position(TWO_BOXES, ["b1", "a2", "b3", "c2", "d1"])
    assert (position.colours, position.to_move, position.score()) == ([1, -1, 1, -1, -1], 1, -1)
    assert str(position).splitlines() == ["   a b c d e", " 1   X   O  ", " 2 O O O . .", " 3   X   .  "]
    with pytest.raises(FupanError, match="not a move"):
        position.play("a1")


@pytest.mark.parametrize("settings", [{}, {"leaves_per_tree": 8}, {"algorithm": "uct"}], ids=str)
def test_the_values_that_the_search_proves_are_those_of_brute_force(settings):
    rng = np.random.default_rng(0)
    search = Search(SIX_BOXES, constant_evaluator, SearchSettings(**settings), rng, simulations=50_000)
    for position in endgames(30, lines_left=6):
        exact = exact_results(position)
        decision = search.run(position.state, 50_000)
        assert search.is_finished()
        assert decision.values[0] == exact[decision.moves[0]] == max(exact.values())
        proofs = search.root_moves().proofs[0]
        assert all(proofs[move] in (0, result) for move, result in exact.items())


@pytest.mark.parametrize("algorithm", ["puct", "gumbel", "grave"])
def test_averaging_alone_finds_a_best_move(algorithm):
    rng = np.random.default_rng(0)
    for position in endgames(20, lines_left=5):
        if algorithm == "grave":
            move = grave_move(position, 3000, rng)
        else:
            settings = SearchSettings(algorithm, solver=False)
            move = (
                Search(SIX_BOXES, constant_evaluator, settings, rng, simulations=3000)
                .run(position.state, 3000)
                .moves[0]
            )
        exact = exact_results(position)
        assert exact[move] == max(exact.values())


def test_the_tree_is_kept_through_a_double_move():
    thinker = Thinker(SIX_BOXES, constant_evaluator, np.random.default_rng(0))
    position = Position(SIX_BOXES, ["b1", "a2", "b3"])
    thinker.search(position, 3000)
    (closing,) = [each for each in thinker.candidates() if each.move == SIX_BOXES.parse_move("c2")]
    position.play(closing.move)
    thinker.search(position, 1)
    assert (position.to_move, thinker.visits) == (position.colours[-1], closing.visits + 1)


def settings_for(*overrides):
    return tiny("game.name=dots", "game.size=2", *overrides)


def test_targets_follow_the_mover_and_the_reply_is_the_opponents():
    """White closes both boxes with the last two moves, to which there is no reply."""
    moves = Position(TWO_BOXES, ["b1", "a2", "b3", "d1", "d3", "c2", "e2"]).moves
    game = Position(TWO_BOXES, moves)
    assert (game.colours, game.score()) == ([1, -1, 1, -1, 1, -1, -1], -2)
    steps = np.zeros(7, STEP)
    steps["move"] = moves
    steps["full"] = True
    stored = Episode(
        Opening(TWO_BOXES), False, steps, np.zeros((7, TWO_BOXES.moves), np.float16), game.score()
    )
    replay = domain_of(settings_for()).replay()
    replay.add(1, unpack(pack([stored]), Episode)[0])
    batch = replay.sample(100, None, np.random.default_rng(0))
    (targets,) = batch.steps
    by_ply = sorted(
        set(zip(batch.rows, targets["value"], targets["score"], targets["reply"] >= 0, strict=True))
    )
    expected = [(ply, -colour, -2 * colour, ply < 5) for ply, colour in enumerate(game.colours)]
    assert by_ply == expected


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    network = (
        "network.blocks=2",
        "network.channels=16",
        "loss.score=1",
        "loss.path=0.2",
        "replay.td_lambda=0.9",
    )
    play = (
        "search.simulations=16",
        "selfplay.states=1000",
        "selfplay.parallel_games=50",
        "variety.random_moves=12",
    )
    learning = ("optimizer.batch_size=64", "optimizer.steps=25", "iterations=16")
    return train(settings_for(*network, *play, *learning), tmp_path_factory.mktemp("dots"))


@pytest.mark.slow
def test_a_trained_network_comes_near_the_values_and_moves_of_brute_force(run):
    network = evaluator_for(Model.load(run.path), backend="onnxruntime")
    predicted, exact, right_moves, by_chance = [], [], [], []
    for position in endgames(150, lines_left=5):
        results = exact_results(position)
        evaluation = network(position.state)
        predicted.append(evaluation.value[0])
        exact.append(max(results.values()))
        right_moves.append(results[max(results, key=lambda move: evaluation.logits[0, move])] == exact[-1])
        by_chance.append(np.mean([result == exact[-1] for result in results.values()]))
    assert np.corrcoef(predicted, exact)[0, 1] > 0.4
    assert np.mean(right_moves) > 0.85 > 0.6 > np.mean(by_chance)


@pytest.mark.slow
def test_it_wins_a_match_and_plays_over_gtp(run):
    result = play_match(f"{run.path},sims=32", "random", SIX_BOXES, MatchSettings(40))
    assert result["win_rate"] > 0.85
    script = b"play b b1\nplay w a2\nplay b b3\ngenmove w\ngogui-rules_side_to_move\nfupan-ownership\n"
    output = io.BytesIO()
    serve(EngineSettings(run.path, simulations=200), io.BytesIO(script), output)
    *_, move, to_move, ownership, _ = output.getvalue().decode().split("\n\n")
    assert (move, to_move) == ("= c2", "= white")
    assert [len(row.split()) for row in ownership.removeprefix("= ").splitlines()] == [7] * 5


@pytest.mark.slow
def test_a_review_gives_each_move_its_exact_value_and_the_tools_take_the_run(run, tmp_path):
    *_, game = random_game(SIX_BOXES, np.random.default_rng(1))
    assert game.colours[-1] == game.colours[-2]
    (tmp_path / "game.sgf").write_text(to_sgf(game))
    (result,) = review(tmp_path / "game.sgf", tmp_path / "review.sgf", run.path, simulations=2000)
    for ply in range(12, 17):
        exact = exact_results(Position(SIX_BOXES, game.moves[:ply]))[game.moves[ply]]
        assert result["moves"][ply]["winrate"] == (1 + exact) / 2
    (dump,) = write_regrets(run.path, tmp_path / "regrets", top=1, simulations=4)
    assert "SZ[7:5]" in dump.read_text()
    write_report([run.path], tmp_path / "report.html", checkpoints=1)
    assert 'viewBox="-0.50 -0.50 7.00 5.00"' in (tmp_path / "report.html").read_text()


def test_muzero_is_refused_with_the_reason():
    with pytest.raises(FupanError, match="a side may move twice"):
        settings_for("network.kind=muzero")
