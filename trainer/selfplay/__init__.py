"""Self-play: many games or episodes, a move at a time, on one batched search."""

from dataclasses import replace

import numpy as np

from fupan.trainer.config.settings import Settings
from fupan.trainer.selfplay.boards import SelfPlay
from fupan.trainer.selfplay.table import Table, evaluator_of, search_of
from fupan.trainer.selfplay.tasks import TaskPlay

__all__ = ["SelfPlay", "Table", "TaskPlay", "evaluator_of", "new_table", "search_of"]


def new_table(settings: Settings, size: int, rng: np.random.Generator) -> Table:
    if settings.game.is_task:
        return TaskPlay(settings, rng)
    return SelfPlay(settings, replace(settings.game.rules, size=size), rng)
