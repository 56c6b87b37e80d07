import shutil
from pathlib import Path

import numpy as np
import pytest
import torch
from click.testing import CliRunner
from katago_files import write_network
from runs import games_of, set_flags, tiny

from fupan.engine import FupanError, Model, NetworkEvaluator, Position, Rules, to_sgf
from fupan.engine.games.position import sensible_moves
from fupan.engine.system.arrays import softmax
from fupan.tools import write_report
from fupan.tools.cli import cli
from fupan.trainer import Run, distill, finetune, load_settings, loop, train
from fupan.trainer.config.distilling import other_sizes
from fupan.trainer.distilling import Teacher, distillation_settings
from fupan.trainer.domains import domain_of
from fupan.trainer.learning.learner import Learner
from fupan.weights import shipped_model

TEACHER = shipped_model("hex", 7)
TINY = [
    "game.size=4",
    "variety.other_sizes=[]",
    "network.blocks=1",
    "network.channels=16",
    "selfplay.workers=1",
    "selfplay.states=400",
    "selfplay.parallel_games=16",
    "selfplay.backend=onnxruntime",
    "optimizer.batch_size=32",
    "optimizer.steps=25",
    "iterations=3",
]


@pytest.fixture(scope="module")
def pupil_run(tmp_path_factory):
    return distill("shipped:hex7", tmp_path_factory.mktemp("pupil"), TINY)


def test_the_pupil_comes_nearer_to_the_teacher_on_fresh_positions(pupil_run):
    first, _, last = pupil_run.metrics()
    assert last["teacher_policy_kl"] < 0.7 * first["teacher_policy_kl"]
    assert last["teacher_win_rate_error"] < 0.8 * first["teacher_win_rate_error"]
    assert last["teacher_ownership_error"] < first["teacher_ownership_error"]
    assert "teacher_score_error" not in last


def test_the_pupil_has_the_size_asked_for_and_credits_its_teacher(pupil_run):
    info = Model.load(pupil_run.path).info
    assert (info.network["blocks"], info.network["channels"]) == (1, 16)
    assert info.heads == ["policy", "value", "ownership"]
    assert info.training["settings"]["distill"]["teacher"] == "shipped:hex7"


def test_a_stored_label_is_what_the_teacher_says_of_that_position(pupil_run):
    teacher = NetworkEvaluator(Model.load(TEACHER), backend="onnxruntime")
    for game in pupil_run.episodes(1)[:8]:
        plies = game.opening.ply + np.flatnonzero(game.steps["full"])
        for ply, label in zip(plies, game.labels, strict=True):
            state = Position(game.opening.rules, game.moves[:ply]).state
            said = teacher(state)
            policy = softmax(np.where(sensible_moves(state), said.logits, -np.inf))
            assert label["policy"] == pytest.approx(policy[0], abs=1e-3)
            assert label["value"] == pytest.approx(said.value[0], abs=1e-3)
            assert label["ownership"] == pytest.approx(teacher.ownership(state)[0], abs=1e-3)


def test_a_stopped_run_whose_teacher_has_moved_ends_as_an_unbroken_one(pupil_run, tmp_path, monkeypatch):
    distill("shipped:hex7", tmp_path / "run", [*TINY, "iterations=2"])
    monkeypatch.setattr(loop, "GRACE_SECONDS", 0)
    assert distill("shipped:hex7", tmp_path / "run", TINY, minutes=1e-9).unfinished_path.exists()
    moved = shutil.copy(TEACHER, tmp_path / "moved.onnx")
    resumed = distill(moved, tmp_path / "run", TINY)
    assert games_of(resumed) == games_of(pupil_run)
    assert Model.load(resumed.path).content == Model.load(pupil_run.path).content


def test_another_teacher_or_command_leaves_the_run_alone(pupil_run, trained_run):
    with pytest.raises(FupanError, match="learned from shipped:hex7, and this teacher is another model"):
        distill("shipped:hex11", pupil_run.path, TINY)
    with pytest.raises(FupanError, match="holds a distillation; resume it with fupan distill"):
        train(tiny(), pupil_run.path)
    with pytest.raises(FupanError, match="settings of a distillation"):
        train(pupil_run.path / "settings.toml", pupil_run.path)
    with pytest.raises(FupanError, match="that fupan distill began"):
        finetune(pupil_run.path, pupil_run.path)
    with pytest.raises(FupanError, match="is no distillation"):
        distill("shipped:hex7", trained_run.path, TINY)
    assert len(pupil_run.metrics()) == 3


@pytest.mark.parametrize(
    ("override", "cause"),
    [
        ("game.name=go", "game.name comes with the teacher, where it is hex, not go"),
        ("game.size=big", "game.size should be a valid integer"),
        ("game.size=40", "game.size: hex is played on sizes 3 to 19"),
        ("loss.score=1", "shipped:hex7 has no score head"),
        ("network.kind=muzero", "no targets for muzero's dynamics"),
        ("control.method=rgsc", "fupan finetune adds search control afterwards"),
        ("replay.reanalyse=0.5", "replay.reanalyse: it is for self-play"),
        ("variety.handicap_rate=0.5", "hex has no handicap stones"),
    ],
)
def test_a_bad_setting_is_refused_before_a_folder_is_made(override, cause, tmp_path):
    with pytest.raises(FupanError, match=cause):
        distill("shipped:hex7", tmp_path / "run", [override])
    assert not (tmp_path / "run").exists()


def test_a_trained_pupil_goes_on_from_where_it_was_under_another_teacher(pupil_run, tmp_path):
    brief = [*(each for each in TINY if not each.startswith(("network.", "game."))), "iterations=1"]
    run = distill("shipped:hex11", tmp_path, brief, pupil=pupil_run.path)
    settings = run.settings
    assert (settings.game.size, settings.network) == (4, pupil_run.settings.network)
    assert settings.optimizer.learning_rate == pytest.approx(0.01 / (1 + 3 * 3 / 20) ** 0.5)
    assert settings.distill.teacher == "shipped:hex7, shipped:hex11"
    anew = distill("shipped:hex11", tmp_path / "anew", [*TINY, "iterations=1"])
    assert run.metrics()[0]["teacher_policy_kl"] < 0.8 * anew.metrics()[0]["teacher_policy_kl"]

    with pytest.raises(FupanError, match="did not begin with this pupil"):
        distill("shipped:hex11", tmp_path, brief, pupil=anew.path)
    resumed = distill("shipped:hex11", tmp_path, [*brief, "iterations=2"])
    assert (len(resumed.metrics()), resumed.settings.distill) == (2, settings.distill)


def test_a_model_of_self_play_may_be_the_pupil_of_a_katago_network(tmp_path, monkeypatch):
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path / "cache"))
    teacher = write_network(tmp_path / "tiny.bin.gz")
    brief = [each for each in TINY if not each.startswith("network.")]
    brief += ["game.size=5", "selfplay.states=1000", "optimizer.steps=1", "iterations=1"]
    run = distill(teacher, tmp_path / "run", brief, pupil="shipped:go9")
    info = Model.load(run.path).info
    assert info.network["blocks"] == 6 and info.encoder == Model.load(shipped_model("go", 9)).info.encoder
    assert run.settings.variety.rule_sets == []
    with pytest.raises(FupanError, match="cannot be the pupil"):
        distill("shipped:go9", tmp_path / "other", pupil=teacher)


@pytest.mark.parametrize(
    ("pupil", "overrides", "cause"),
    [
        ("shipped:go9", [], "a model for go, not for hex"),
        ("shipped:hex11", ["network.blocks=2"], "network.blocks comes with the pupil, where it is 7, not 2"),
    ],
)
def test_a_pupil_that_does_not_fit_is_refused(pupil, overrides, cause, tmp_path):
    with pytest.raises(FupanError, match=cause):
        distill("shipped:hex7", tmp_path / "run", overrides, pupil=pupil)
    assert not (tmp_path / "run").exists()


def test_a_model_of_a_task_is_refused(tmp_path):
    with pytest.raises(FupanError, match="only a board game can be distilled"):
        distill(Path(__file__).parents[1] / "formats" / "version1" / "task-run", tmp_path)


def test_by_default_the_pupil_is_as_large_as_its_teacher_and_meets_what_that_can_tell_apart(tmp_path):
    settings = distillation_settings(Teacher.open("shipped:go9"), {}, tmp_path)
    assert (settings.network.blocks, settings.network.channels) == (6, 48)
    assert settings.heads == ["policy", "value", "score", "ownership"]
    assert settings.variety.handicap_rate > 0 and settings.variety.komi_spread > 0
    assert settings.variety.rule_sets == []


def test_a_pupil_of_a_katago_network_sees_the_rules_and_meets_several(tmp_path, monkeypatch):
    monkeypatch.setenv("FUPAN_CACHE", str(tmp_path / "cache"))
    teacher = write_network(tmp_path / "tiny.bin.gz")
    brief = ["game.size=5", "selfplay.states=1000", "optimizer.steps=1", "iterations=1"]
    run = distill(teacher, tmp_path / "run", [*TINY, *brief])
    info = Model.load(run.path).info
    assert (info.encoder, info.network["kind"]) == ("katago", "alphazero")
    assert info.training["settings"]["distill"]["teacher"] == Model.load(teacher).info.training["name"]
    assert len({game.opening.rules.rule_set for game in run.episodes(1)}) > 1


@pytest.mark.parametrize(("size", "others"), [(9, [7, 13, 5, 11]), (19, [13, 9]), (5, [7])])
def test_the_other_boards_are_smaller_and_larger_ones_with_a_centre(size, others):
    assert other_sizes(Rules.of("go").game, size) == others


def test_a_batch_of_another_size_is_normalised_by_itself_and_leaves_the_statistics_alone(pupil_run):
    """Had the run's statistics been used, spoiling them would change the loss."""
    settings = load_settings(pupil_run.path / "settings.toml", ["game.size=5", "variety.other_sizes=[4]"])
    replay = domain_of(settings).replay()
    replay.add(1, pupil_run.episodes(1))
    batch = replay.sample(16, None, np.random.default_rng(0))
    sound, spoiled = Learner(settings), Learner(settings)
    means = spoiled.network.stem[1].running_mean.fill_(5)
    assert list(spoiled.steps([batch], 1)) == list(sound.steps([batch], 1))
    assert (means == 5).all()


def test_with_frozen_norms_a_network_learns_as_it_plays(pupil_run):
    settings = load_settings(pupil_run.path / "settings.toml", ["optimizer.freeze_norms=true"])
    replay = domain_of(settings).replay()
    replay.add(1, pupil_run.episodes(1))
    batch = replay.sample(16, None, np.random.default_rng(0))
    learner = Learner(settings)
    norm = learner.network.stem[1]
    norm.running_mean.fill_(-1)
    targets = batch.steps[0]
    played = learner.network.eval()(torch.from_numpy(targets["planes"]))["value"].detach().numpy()
    (losses,) = learner.steps([batch], 1)
    assert losses["value"] == pytest.approx(np.mean((played - targets["value"]) ** 2), rel=1e-4)
    assert (norm.running_mean == -1).all() and (norm.weight != 1).any()


def test_finetune_goes_on_from_a_pupil_by_self_play(pupil_run, tmp_path):
    small = ["selfplay.states=100", "selfplay.parallel_games=4", "search.simulations=4", "selfplay.workers=1"]
    stages = ["finetune.head_iterations=0", "finetune.fill_iterations=0", "iterations=1"]
    run = finetune(pupil_run.path, tmp_path, [*small, *stages, "selfplay.backend=onnxruntime"])
    (line,) = run.metrics()
    assert line["simulations"] == 4 and line["buffer_states"] > 0 and "labels" not in line
    assert run.settings.optimizer.learning_rate < pupil_run.settings.optimizer.learning_rate / 10
    assert run.settings.distill.teacher == "shipped:hex7"


def test_the_command_begins_games_from_records_and_shows_the_distance(tmp_path):
    moves = ["a1", "b2", "c3", "d4"]
    (tmp_path / "game.sgf").write_text(to_sgf(Position(Rules.of("hex", 4), moves)))
    flags = set_flags(*TINY)
    out = tmp_path / "run"
    command = ["distill", "shipped:hex7", "--out", out, "--openings", tmp_path / "game.sgf", *flags]
    done = CliRunner().invoke(cli, [*map(str, command), "--iterations", "1"], catch_exceptions=False)
    assert "teacher's move" in done.stderr and "has 1 iterations" in done.stdout
    starts = {game.opening.moves for game in Run(out).episodes(1) if game.restarted}
    assert starts == {(0, 5, 10, 15)[:ply] for ply in (1, 2, 3, 4)}


def test_a_report_charts_the_distance(pupil_run, tmp_path):
    write_report([pupil_run.path], tmp_path / "report.html", games=0)
    assert "Distance from the teacher" in (tmp_path / "report.html").read_text(encoding="utf-8")
