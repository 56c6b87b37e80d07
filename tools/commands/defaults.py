"""fupan default."""

from pathlib import Path

import click

from fupan.tools.commands import options
from fupan.weights import named_model
from fupan.weights.defaults import choose_default_model, chosen_models, forget_default_model


@click.command()
@click.argument("model", type=options.PATH, required=False)
@click.option("--forget", metavar="GAME", help="Go back to the shipped model for this game.")
def default(model: Path | None, forget: str | None) -> None:
    """Choose the MODEL that plays its game where none is named, and show what has been chosen."""
    if model and forget:
        raise click.UsageError("give a model or --forget, not both")
    if model:
        choose_default_model(named_model(str(model)) or model)
    if forget:
        forget_default_model(forget)
    lines = [f"{game}: {path}" for game, path in chosen_models().items()]
    click.echo("\n".join(lines) or "The shipped models play every game.")
