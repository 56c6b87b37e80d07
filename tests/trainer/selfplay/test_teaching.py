import numpy as np
import pytest

from fupan.engine import Model, NetworkEvaluator
from fupan.trainer.data.labels import distances, label_type
from fupan.trainer.distilling import Teacher, distillation_settings
from fupan.trainer.domains import domain_of
from fupan.trainer.selfplay.teaching import TeachingActor
from fupan.weights import shipped_model


class Stubborn:
    """A Hex network that always wants the first free point as it sees the board, or the last."""

    def __init__(self, direction, value=0.0):
        self.model = Model.load(shipped_model("hex", 7))
        self.direction = direction
        self.value = value
        self.evaluated = 0

    def outputs(self, planes):
        self.evaluated += len(planes)
        logits = 30.0 * self.direction * np.arange(planes[0, 0].size + 1)
        return {"policy": np.tile(logits, (len(planes), 1)), "value": np.full(len(planes), self.value)}


def settings_with(tmp_path, name="shipped:hex7", **chosen):
    chosen = {key.replace("_", ".", 1): value for key, value in chosen.items()}
    defaults = {"game.size": 5, "variety.random_moves": 0, "selfplay.parallel_games": 16}
    return distillation_settings(Teacher.open(name), defaults | chosen, tmp_path)


def play(settings, teacher, pupil, states=1000):
    actor = TeachingActor(settings, settings.game.rules, np.random.default_rng(0), teacher)
    return actor.play(pupil, states)


def test_the_teacher_plays_and_labels_all_of_its_games_and_labels_a_share_of_the_pupils(tmp_path):
    settings = settings_with(tmp_path, distill_mistake_rate=0.0, distill_label_rate=0.25)
    games = play(settings, teacher=Stubborn(-1), pupil=Stubborn(+1))
    pupils = [game for game in games if game.by_pupil]
    teachers = [game for game in games if not game.by_pupil]
    assert {game.moves[0] for game in teachers} == {0}
    assert {game.moves[0] for game in pupils} == {24}
    assert all(game.steps["full"].all() for game in teachers)
    assert np.concatenate([game.steps["full"] for game in pupils]).mean() == pytest.approx(0.25, abs=0.07)


def test_mistakes_are_made_at_their_rate(tmp_path):
    games = play(settings_with(tmp_path, distill_mistake_rate=0.5), Stubborn(-1), Stubborn(-1), 2000)
    assert np.mean([game.moves[0] != 0 for game in games]) == pytest.approx(0.48, abs=0.12)


class SureOfBlack(Stubborn):
    def outputs(self, planes):
        stones = (planes[:, 2:4] > 0).sum((1, 2, 3))
        return super().outputs(planes) | {"value": np.where(stones % 2, -1.0, 1.0)}


def test_the_teacher_is_not_asked_about_a_decided_game(tmp_path):
    settings = settings_with(tmp_path, distill_pupil_games=0.0, distill_decided_label_rate=0.0)
    games = play(settings, SureOfBlack(-1), SureOfBlack(-1))
    assert {tuple(np.flatnonzero(game.steps["full"])) for game in games} == {(0, 1)}


def test_the_distances_of_a_hand_worked_pair(tmp_path):
    teacher, pupil = np.zeros((2, 1), label_type(settings_with(tmp_path).game.rules))
    teacher["policy"][0, :2] = 0.75, 0.25
    pupil["policy"][0, :2] = 0.25, 0.75
    teacher["value"] = 0.5
    pupil["score"] = -3
    pupil["ownership"][0, :5] = 1
    found = {name: float(amounts[0]) for name, amounts in distances(teacher, pupil).items()}
    expected = {"policy_kl": np.log(3) / 2, "same_move": 0, "win_rate_error": 0.25, "score_error": 3}
    assert found == pytest.approx(expected | {"ownership_error": 0.2}, abs=1e-4)


@pytest.mark.parametrize("name", ["shipped:hex7", "shipped:go9"])
def test_a_batch_holds_the_teachers_outputs_turned_as_its_planes_are(name, tmp_path):
    """The teacher is nearly symmetric, and exactly repeats its label for the image that it was shown."""
    settings = settings_with(tmp_path, name, selfplay_parallel_games=4)
    teacher = NetworkEvaluator(Teacher.open(name).model, backend="onnxruntime")
    replay = domain_of(settings).replay()
    replay.add(1, play(settings, teacher, teacher, 320))
    (batch,) = replay.sample(200, None, np.random.default_rng(0)).steps
    heads = teacher.outputs(batch["planes"])
    as_shown = np.isclose(heads["value"], batch["value"], atol=1e-3)
    as_shown &= np.isclose(heads["ownership"], batch["ownership"], atol=2e-3).all(1)
    assert as_shown.mean() > 0.5 / len(settings.game.rules.game.symmetries)
    assert np.corrcoef(heads["ownership"].ravel(), batch["ownership"].ravel())[0, 1] > 0.9
    favourites = np.where(batch["sensible"], heads["policy"], -np.inf).argmax(1)
    assert batch["policy"][np.arange(200), favourites].mean() > 0.8 * batch["policy"].max(1).mean()
    assert not batch["policy"][~batch["sensible"]].any()
