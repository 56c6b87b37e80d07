"""Settings small enough to train in a test."""

from fupan.trainer import load_settings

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
    "iterations=2",
]


def tiny(*overrides, preset="hex7"):
    return load_settings(preset, [*TINY, *overrides])


def tiny_flags(*overrides):
    return [word for setting in (*TINY, *overrides) for word in ("--set", setting)]
