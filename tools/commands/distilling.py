"""fupan distill."""

from functools import partial
from typing import Any

import click

from fupan.tools.commands.training import require_train_extra, run_options, run_with_display


@click.command()
@click.argument("teacher")
@click.option("--pupil", metavar="MODEL", help="Begin with this model, in place of a new network.")
@run_options
def distill(teacher: str, pupil: str | None, **given: Any) -> None:
    """Train a new network on another's policy, value, score and ownership.

    TEACHER is a run folder, a model file, a shipped model such as shipped:go9, or a KataGo network.
    --set network.blocks=… and --set network.channels=… give the new network's size. With --openings, half
    of the games begin from positions of those records.
    """
    require_train_extra()
    from fupan import trainer

    run_with_display(partial(trainer.distill, teacher, pupil=pupil), **given)
