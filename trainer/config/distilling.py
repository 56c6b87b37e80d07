"""The defaults of a distillation, and those of the self-play that may follow it."""

from fupan.engine.games.game import Game
from fupan.trainer.config.request import Values
from fupan.trainer.config.settings import Settings

STATES = 8192
FOR_DISTILLING: Values = {
    "iterations": 1000,
    "network.channels": 48,
    "network.knowledge": True,
    "network.pooling": True,
    "network.head_activation": "mish",
    "selfplay.states": STATES,
    "selfplay.overlap": True,
    "variety.random_moves": 3,
    "variety.other_every": 8,
    "control.method": "none",
    "replay.window": 64,
    "loss.soft_policy": 16.0,
    "optimizer.name": "muon",
    "optimizer.learning_rate": 0.01,
    "optimizer.momentum": 0.8,
    "optimizer.half_life": 20,
    "optimizer.weight_decay": 0.02,
    "optimizer.batch_size": 96,
    "optimizer.steps": 100,
    "optimizer.averaging": 0.998,
}
HEAD_WEIGHTS = {"score": 1.0, "ownership": 12.0}
"""For a teacher that has those heads."""
WITH_KOMI: Values = {"variety.komi_spread": 2.0}
WITH_HANDICAPS: Values = {"variety.handicap_rate": 0.1}
WITH_RULES: Values = {
    "variety.rule_sets": ["chinese", "japanese", "aga", "new-zealand", "tromp-taylor", "stone-scoring"]
}
"""For a teacher that sees the rules."""
SIZE_RATIOS = (0.7, 1.45, 0.5, 1.2)
"""Of the other boards to the pupil's own, in the order of their turns."""

AFTER_DISTILLING: Values = {
    "search.simulations": 32,
    "search.candidates": 8,
    "search.value_scale": 0.3,
    "search.solver": True,
    "search.decided_full_rate": 0.2,
    "selfplay.states": 3072,
    "selfplay.parallel_games": 48,
    "replay.window": 40,
    "replay.td_lambda": 0.9,
    "loss.soft_policy": 0.0,
    "loss.ranking": 0.25,
    "loss.regret": 0.25,
    "loss.ranking_group": 8,
    "optimizer.learning_rate": 0.0003,
    "optimizer.half_life": 0,
    "optimizer.steps": 20,
    "optimizer.averaging": 0.98,
    "distill.source": "",
}
WITH_A_SCORE: Values = {"search.score_weight": 0.3, "loss.score": 0.2}
WITH_OWNERSHIP: Values = {"loss.ownership": 2.0}


def after_distilling(settings: Settings) -> Values:
    """What a pupil's fine-tuning changes. Its games say less than the teacher did, so it learns gently."""
    values = AFTER_DISTILLING | (WITH_A_SCORE if settings.loss.score else {})
    return values | (WITH_OWNERSHIP if settings.loss.ownership else {})


def for_size(size: int) -> Values:
    """A larger board needs a deeper network, and fewer games at a time for some to end in an iteration."""
    return {"network.blocks": max(4, size // 3), "selfplay.parallel_games": min(64, STATES // size**2)}


def other_sizes(game: Game, size: int) -> list[int]:
    """Smaller and larger boards. They differ from `size` by an even number, so that a centre stays one."""
    alike = [other for other in game.sizes if (other - size) % 2 == 0]
    nearest = [min(alike, key=lambda other: abs(other - ratio * size)) for ratio in SIZE_RATIOS]
    return [other for other in dict.fromkeys(nearest) if other != size]
