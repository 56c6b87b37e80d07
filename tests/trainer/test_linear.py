"""Expert Iteration with a linear policy."""

import numpy as np
import pytest
from programs import fupan
from runs import games_of, set_flags

from fupan.engine import FupanError, Model, Position, Rules, evaluator_for
from fupan.engine.encoders.atoms import Content, End, Sight, atom_of
from fupan.engine.encoders.features import FeatureTable, atomic_features, feature_of, turns_of
from fupan.engine.inference.backends.onnx_runtime import onnx_session
from fupan.engine.inference.linear import moves_and_atoms, stored_sides
from fupan.tools import MatchSettings, play_match, write_report
from fupan.trainer import finetune, load_settings, train
from fupan.trainer.config.sections import OptimizerSettings, ReplaySettings
from fupan.trainer.linear.experience import Batch, Experience, ExperienceBuffer
from fupan.trainer.linear.growth import best_new_feature
from fupan.trainer.linear.learner import Weights

LINEAR = ["network.kind=linear", "game.size=5", "search.simulations=60"]
HEX = Rules.of("hex", 5)
TURNS = turns_of(HEX.game)


def near(down, right, content):
    return atom_of(End.TARGET, (down, right), content)


def moves_matching(position, pattern):
    moves, atoms = moves_and_atoms(position.state, Sight.of(position.rules))
    matches = FeatureTable.of([feature_of(pattern, turns_of(position.rules.game))]).matches(atoms)
    return {position.rules.format_move(move) for move in moves[matches[: len(moves), 0] > 0].tolist()}


@pytest.fixture(scope="module")
def run(tmp_path_factory):
    return train("hex", tmp_path_factory.mktemp("linear"), overrides=[*LINEAR, "iterations=40"])


def test_the_display_counts_towards_the_runs_total(tmp_path):
    flags = set_flags(*LINEAR, "iterations=2")
    done = fupan("train", "hex", "--out", tmp_path, *flags)
    assert "iteration 1/2 " in done.stderr


def test_a_pattern_finds_the_move_that_saves_a_bridge():
    position = Position(HEX, ["b2", "e5", "c3", "c2"])
    bridge = [near(-1, 0, Content.OWN), near(0, 1, Content.OWN), near(-1, 1, Content.THEIRS)]
    assert moves_matching(position, bridge) == {"b3"}
    assert moves_matching(position, [near(-1, 1, Content.LAST_MOVE)]) == {"b3", "d1"}  # and turned half round


def test_a_pattern_is_matched_beyond_the_64th_move():
    corner = [near(0, 1, Content.OFF_BOARD), near(1, 0, Content.OFF_BOARD)]
    assert moves_matching(Position(Rules.of("hex", 11)), corner) == {"a1", "k11"}


def test_a_square_grid_has_8_turns_and_a_hexagonal_one_12():
    for name, count in (("gomoku", 8), ("yavalath", 12)):
        assert (
            len(
                feature_of(
                    [near(0, 1, Content.OWN), near(-1, 2, Content.EMPTY)], turns_of(Rules.of(name).game)
                )
            )
            == count
        )


def test_centred_rmsprop_takes_the_step_of_a_hand_computation():
    weights = Weights.zeros(1)
    settings = OptimizerSettings(learning_rate=0.3, momentum=0.5)
    weights.descend(np.array([2.0]), settings)  # The variance is 0.4 - 0.2², so the step is -0.3 × 2 / 0.6.
    weights.descend(np.array([0.0]), settings)
    assert weights.values == pytest.approx([-1.5])


def test_priorities_draw_a_state_more_often_and_weigh_it_less():
    buffer = ExperienceBuffer(ReplaySettings(priority="policy"))
    rare, common = Experience(np.empty(0), np.empty(0)), Experience(np.empty(0), np.empty(0))
    buffer.add([rare, common])
    common.priority = 16  # So it is drawn four times as often, and counts half as much.
    drawn, weights = buffer.draw(4000, np.random.default_rng(0))
    is_common = np.array([each is common for each in drawn])
    assert is_common.mean() == pytest.approx(0.8, abs=0.02)
    assert weights[is_common][0] / weights[~is_common][0] == pytest.approx(0.5)
    assert weights.sum() == pytest.approx(1)


def test_the_new_feature_is_the_pair_that_the_errors_follow():
    rng = np.random.default_rng(0)
    experiences = []
    for _ in range(60):
        position = Position(HEX)
        position.play_at_random(10, rng)
        moves, atoms = moves_and_atoms(position.state, Sight.of(HEX))
        experiences.append(Experience(atoms, np.zeros(len(moves))))
    batch = Batch.of(experiences)
    planted = feature_of([near(0, 1, Content.OWN), near(1, 0, Content.THEIRS)], TURNS)
    errors = -batch.features(FeatureTable.of([planted]))[:, 0]
    assert best_new_feature(atomic_features(HEX.game), batch, errors, TURNS, rng) == planted


def test_a_run_grows_a_feature_a_game_and_its_policy_beats_uct_of_as_many_playouts(run):
    assert run.metrics()[-1]["features"] == 2 * (len(atomic_features(HEX.game)) + 40)
    assert play_match(f"{run.path},sims=20", "uct,sims=20", HEX, MatchSettings(100))["wins"] >= 65


def test_the_graph_gives_the_logits_that_the_search_gets(run):
    model = Model.load(run.path)
    position = Position(HEX, ["c3", "b2"])
    moves, atoms = moves_and_atoms(position.state, Sight.of(HEX))
    inputs = {
        f"{colour}_features": FeatureTable.of(features).matches(atoms)[: len(moves)].astype(np.float32)
        for colour, (features, _) in zip(("black", "white"), stored_sides(model), strict=True)
    }
    (logits,) = onnx_session(model.content).run(["black_logits"], inputs)
    assert evaluator_for(model)(position.state).logits[0, moves] == pytest.approx(logits, abs=1e-4)


def test_it_plays_by_gtp_and_is_reported_but_is_no_network(run, tmp_path):
    assert fupan("gtp", "--model", run.path, "--sims", 20, text="genmove b\n").stdout.startswith("= ")
    write_report([run.path], tmp_path / "report.html", checkpoints=2, games=2)
    assert "Elo" in (tmp_path / "report.html").read_text()
    with pytest.raises(FupanError, match="linear policy"):
        finetune(run.path, tmp_path / "tuned")


def test_a_run_that_explores_and_weighs_its_games_resumes_as_the_unbroken_one(tmp_path):
    changes = [*LINEAR, "selfplay.exploration=0.3", "replay.episode_weighting=true", "iterations=4"]
    whole = train("hex", tmp_path / "whole", overrides=changes)
    train("hex", tmp_path / "broken", overrides=[*changes, "iterations=2"])
    broken = train("hex", tmp_path / "broken", overrides=changes)
    assert games_of(broken) == games_of(whole)
    assert broken.checkpoint().learner == whole.checkpoint().learner


@pytest.mark.parametrize("setting", ["network.blocks=5", "control.method=rgsc", "replay.priority=value"])
def test_a_setting_that_would_do_nothing_is_refused(setting):
    with pytest.raises(FupanError, match=f"{setting.partition('=')[0]}: .*linear policy"):
        load_settings("hex", [*LINEAR, setting])
