import gymnasium
import numpy as np
import pytest

from fupan.engine import FupanError
from fupan.engine.tasks import Task, atari


def played(environment, actions):
    return [(environment.step(action), environment.observation.tobytes()) for action in actions]


@pytest.mark.parametrize(("name", "before", "after"), [("ALE/MsPacman-v5", 120, 250), ("Acrobot-v1", 30, 30)])
def test_a_restored_state_continues_exactly_as_the_original_did(name, before, after):
    original, other = Task(name, 4).open(), Task(name, 4).open()
    actions = np.random.default_rng(0).integers(original.actions, size=before + after).tolist()
    original.reset(7)
    played(original, actions[:before])
    played(other, actions[-20:])
    other.restore(original.save())
    future = played(original, actions[before:])
    assert played(other, actions[before:]) == future
    assert len({seen for _, seen in future}) > after / 2


def test_without_sticky_actions_ms_pac_man_goes_as_under_gymnasium(monkeypatch):
    monkeypatch.setattr(atari, "STICKINESS", 0)
    ours = Task("ALE/MsPacman-v5").open()
    theirs, ended, lives = gymnasium.make("ALE/MsPacman-v5", repeat_action_probability=0), False, 0
    theirs.reset(seed=0)
    rng = np.random.default_rng(0)
    while not ended:
        step = ours.step(action := int(rng.integers(9)))
        _, reward, ended, _, _ = theirs.step(action)
        assert (step.reward, step.terminated) == (reward, ended)
        lives += step.lost_life
    assert lives == 3


def test_frames_are_stacked_oldest_first():
    ours, theirs = Task("CartPole-v1", 3).open(), gymnasium.make("CartPole-v1")
    ours.reset(5)
    ours.step(1)
    first, second = theirs.reset(seed=5)[0], theirs.step(1)[0]
    assert np.array_equal(ours.observation, [first, first, second])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("CartPol-v1", "CartPole"),
        ("ALE/MsPacMan-v5", "did you mean ALE/MsPacman-v5"),
        ("Pendulum-v1", "finite set of actions"),
        ("this:Zen-v0", "colon"),
    ],
)
def test_a_task_that_cannot_be_played_is_refused(name, cause):
    with pytest.raises(FupanError, match=cause):
        Task(name).open()
