"""Learning: self-play, search control, the network and the run folder."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use

if TYPE_CHECKING:
    from fupan.trainer.branching import branch
    from fupan.trainer.config.loading import load_settings
    from fupan.trainer.config.settings import Settings
    from fupan.trainer.control import ControlSettings, RegretGuided, SearchControl
    from fupan.trainer.control.buffer import Entry
    from fupan.trainer.data.games import Episode, Opening
    from fupan.trainer.distilling import distill
    from fupan.trainer.finetuning import finetune
    from fupan.trainer.loop import train
    from fupan.trainer.networks.own import NetworkShape
    from fupan.trainer.runs.arrays import replay_arrays
    from fupan.trainer.runs.run import Run

__all__ = [
    "ControlSettings",
    "Entry",
    "Episode",
    "NetworkShape",
    "Opening",
    "RegretGuided",
    "Run",
    "SearchControl",
    "Settings",
    "branch",
    "distill",
    "finetune",
    "load_settings",
    "replay_arrays",
    "train",
]
__getattr__ = on_first_use(
    __name__,
    {
        "branching": ["branch"],
        "runs.arrays": ["replay_arrays"],
        "config.loading": ["load_settings"],
        "control": ["ControlSettings", "RegretGuided", "SearchControl"],
        "control.buffer": ["Entry"],
        "data.games": ["Episode", "Opening"],
        "networks.own": ["NetworkShape"],
        "distilling": ["distill"],
        "finetuning": ["finetune"],
        "loop": ["train"],
        "runs.run": ["Run"],
        "config.settings": ["Settings"],
    },
)
