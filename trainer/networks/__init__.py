"""The networks: AlphaZero's and MuZero's for boards, MuZero's for tasks, and a user's own."""

from torch import nn

from fupan.trainer.config.settings import Settings
from fupan.trainer.networks.board import Network
from fupan.trainer.networks.muzero import BoardMuZero, Projector
from fupan.trainer.networks.task import TaskMuZero


def new_network(settings: Settings) -> nn.Module:
    network: nn.Module
    if settings.game.is_task:
        environment = settings.task_played.open()
        network = TaskMuZero(environment.observation.shape, environment.actions, settings)
    else:
        kind = BoardMuZero if settings.network.kind == "muzero" else Network
        network = kind(settings.game.rules.game, settings.network, settings.heads)
    if settings.loss.consistency:
        network.projector = Projector(settings.network.channels)
    return network
