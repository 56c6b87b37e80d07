"""The window of recent play, and the batches drawn from it."""

from fupan.trainer.replay.reanalyser import Reanalyser
from fupan.trainer.replay.window import Batch, Replay, window_at

__all__ = ["Batch", "Reanalyser", "Replay", "window_at"]
