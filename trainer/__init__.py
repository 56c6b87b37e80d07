"""Learning: self-play, search control, the network and the run folder."""

from typing import TYPE_CHECKING

from fupan.engine.exports import on_first_use

if TYPE_CHECKING:
    from fupan.trainer.configuration import load_settings
    from fupan.trainer.finetuning import finetune
    from fupan.trainer.loop import train
    from fupan.trainer.run import Run
    from fupan.trainer.settings import Settings

__all__ = ["Run", "Settings", "finetune", "load_settings", "train"]
__getattr__ = on_first_use(
    __name__,
    {
        "configuration": ["load_settings"],
        "finetuning": ["finetune"],
        "loop": ["train"],
        "run": ["Run"],
        "settings": ["Settings"],
    },
)
