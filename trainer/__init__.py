"""Learning: self-play, search control, the network and the run folder."""

from typing import TYPE_CHECKING

from fupan.engine.system.exports import on_first_use

if TYPE_CHECKING:
    from fupan.trainer.config.loading import load_settings
    from fupan.trainer.config.settings import Settings
    from fupan.trainer.distilling import distill
    from fupan.trainer.finetuning import finetune
    from fupan.trainer.loop import train
    from fupan.trainer.runs.run import Run

__all__ = ["Run", "Settings", "distill", "finetune", "load_settings", "train"]
__getattr__ = on_first_use(
    __name__,
    {
        "config.loading": ["load_settings"],
        "distilling": ["distill"],
        "finetuning": ["finetune"],
        "loop": ["train"],
        "runs.run": ["Run"],
        "config.settings": ["Settings"],
    },
)
