"""The setting of play: a board game or a single-player task. It is chosen here, and nowhere else."""

from fupan.trainer.config.settings import Settings
from fupan.trainer.domains.board import BoardDomain
from fupan.trainer.domains.interface import Domain
from fupan.trainer.domains.task import TaskDomain

__all__ = ["Domain", "domain_of"]


def domain_of(settings: Settings) -> Domain:
    return TaskDomain(settings) if settings.game.is_task else BoardDomain(settings)
