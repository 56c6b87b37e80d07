"""The defaults for fine-tuning a KataGo network, which knows far more than a short run can teach it."""

from fupan.trainer.config.request import Values
from fupan.trainer.config.schedules import training_iterations
from fupan.trainer.config.settings import Settings

GENTLE: Values = {
    "game.name": "go",
    "game.size": 19,
    # They pass with dead stones in pass-alive territory, which our default rules would count as alive.
    "game.rule_set": "tromp-taylor",
    "search.simulations": 16,
    "search.candidates": 4,
    "search.value_scale": 0.04,  # Any higher, and the target is sharper than so small a search warrants.
    "search.temperature": 0.5,
    "search.score_weight": 0.3,
    "search.solver": True,
    "search.decided_full_rate": 0.2,
    "search.fast_simulations": 6,
    "selfplay.states": 12 * 361,
    "selfplay.parallel_games": 6,
    "selfplay.overlap": True,
    "variety.random_moves": 2,
    "variety.komi_spread": 1.0,
    "replay.td_lambda": 0.5,
    "loss.ranking": 0.25,
    "loss.regret": 0.25,
    "loss.ranking_group": 8,
    "optimizer.name": "adamw",
    "optimizer.learning_rate": 2e-5,
    "optimizer.weight_decay": 0.0,
    "optimizer.batch_size": 32,
    "optimizer.steps": 90,
    "optimizer.averaging": 0.98,
}
"""For a network as KataGo has it. A further fine-tuning inherits them from its model."""

SAFEGUARDS: Values = {
    "optimizer.precision": "fp32",  # bf16 would round a weight by more than a step moves it.
    "finetune.head_steps": 40,
    "finetune.head_learning_rate": 0.001,
    "finetune.pull": 1.0,
    "finetune.rehearsal_sizes": [9, 13, 19],
    "finetune.check_share": 0.1,
}
"""Those that no model hands down."""

GROWING_WITH_THE_BOARD = ("selfplay.states", "optimizer.steps")

CORE_SPEED = 5e10
"""Roughly the multiply-adds that one core does in a second."""
SAMPLE_COST = 10
"""Of a training sample, with its pull and rehearsal, in evaluations of self-play."""


def scaled_to(size: int, defaults: Values) -> Values:
    """The settings that change with the board, so that an iteration has about as many games on each."""
    factor = (size / defaults["game.size"]) ** 2
    return {key: max(1, round(factor * defaults[key])) for key in GROWING_WITH_THE_BOARD}


def core_hours(settings: Settings, weights: int) -> float:
    """A rough forecast for a whole run of a network with so many weights."""
    playing = settings.iterations * settings.selfplay.states * settings.search.simulations
    samples = (
        training_iterations(settings.iterations, settings)
        * settings.optimizer.steps
        * settings.optimizer.batch_size
    )
    evaluations = playing + SAMPLE_COST * samples
    return evaluations * weights * settings.game.rules.points / CORE_SPEED / 3600
