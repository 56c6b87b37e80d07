"""Settings small enough to train in a test."""

import numpy as np

from fupan.engine import Rules
from fupan.trainer import load_settings
from fupan.trainer.data.games import Episode, Opening
from fupan.trainer.data.trajectories import STEP

TINY = [
    "game.size=4",
    "variety.first_sizes=[]",
    "variety.other_sizes=[]",
    "network.blocks=2",
    "network.channels=8",
    "search.simulations=6",
    "selfplay.workers=1",
    "selfplay.states=120",
    "selfplay.parallel_games=8",
    "selfplay.backend=onnxruntime",
    "optimizer.batch_size=16",
    "optimizer.steps=3",
    "rating_share=0",
    "iterations=2",
]


def tiny(*overrides, preset="hex7"):
    return load_settings(preset, [*TINY, *overrides])


def set_flags(*settings):
    return [word for setting in settings for word in ("--set", setting)]


def tiny_flags(*overrides):
    return set_flags(*TINY, *overrides)


def tiny_task(*overrides, preset="cartpole"):
    return load_settings(preset, [*TINY[3:], "task.stretch=12", *overrides])


def one_game(size=3):
    """After Black's b1, White's a1 is the one full search. Black goes on to win down column b."""
    rules, steps = Rules.of("hex", size), np.zeros(2 * size - 2, STEP)
    steps["move"] = [move for row in range(size - 1) for move in (row * size, row * size + size + 1)]
    steps["mover"] = [-1, 1] * (size - 1)
    steps["full"][0] = True
    policies = np.zeros((len(steps), rules.moves), np.float16)
    policies[0, 2] = 1  # c1
    return Episode(Opening(rules, (1,)), True, steps, policies, score=1)


def forget_request(run):
    """Leave the run as release 0.15 would have written it."""
    (run.path / "run.json").write_text('{"format": 1}\n')


def games_of(run):
    """The opening and moves of each game that ended, for each iteration."""
    return [
        [(game.opening, game.steps["move"].tolist()) for game in run.episodes(line["iteration"])]
        for line in run.metrics()
    ]
