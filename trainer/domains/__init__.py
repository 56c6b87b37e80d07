"""The setting of play: a board game, a single-player task, or a teacher's games. It is chosen only here."""

from fupan.trainer.config.settings import Settings
from fupan.trainer.domains.board import BoardDomain
from fupan.trainer.domains.distilling import DistillingDomain
from fupan.trainer.domains.interface import Domain, Placement
from fupan.trainer.domains.task import TaskDomain
from fupan.trainer.selfplay.teaching import Teaching

__all__ = ["Domain", "Placement", "domain_of"]


def domain_of(
    settings: Settings, teaching: Teaching | None = None, placement: Placement | None = None
) -> Domain:
    """A distillation needs its `teaching` to play, and for nothing else."""
    if settings.distill.source:
        return DistillingDomain(settings, teaching, placement)
    return TaskDomain(settings, placement) if settings.game.is_task else BoardDomain(settings, placement)
