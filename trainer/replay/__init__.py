"""The window of recent play, and the batches drawn from it."""

from fupan.trainer.replay.analyst import Analyst
from fupan.trainer.replay.window import Batch, Replay, window_at

__all__ = ["Analyst", "Batch", "Replay", "window_at"]
