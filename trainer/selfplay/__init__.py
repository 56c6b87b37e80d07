"""Self-play: many games or episodes, a move at a time, on one batched search."""

from fupan.trainer.selfplay.actor import Actor
from fupan.trainer.selfplay.boards import BoardActor

__all__ = ["Actor", "BoardActor"]
