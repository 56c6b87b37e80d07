"""fupan drill."""

from pathlib import Path
from typing import Any

import click

from fupan.tools.commands import options


@click.command()
@click.argument("records", nargs=-1, type=options.PATH, metavar="[RECORD|FOLDER]...")
@click.option("--player", help="Whose mistakes: a name in the records, black or white.")
@click.option("--deck", type=options.PATH, help="The deck's file. By default one in your data folder.")
@click.option(
    "--count", type=click.IntRange(min=0), default=10, help="Problems to pose; 0 only fills the deck."
)
@click.option("--moves", type=options.COUNT, default=3, help="Your moves from each problem.")
@click.option("--export", type=options.PATH, help="Write the deck to this new SGF file, and pose nothing.")
@options.model
@click.option("--sims", "simulations", type=options.COUNT, default=200, help="Simulations for each position.")
@options.search_threads
@click.option("--seed", type=options.SEED, help="For the order of the problems.")
def drill(records: tuple[Path, ...], count: int, export: Path | None, **given: Any) -> None:
    """Play on from your own worst mistakes, until you get them right.

    The records' mistakes join your deck. With no record, it goes on with the deck as it is.
    """
    from fupan.tools.commands.progress import counter
    from fupan.tools.commands.screen import Screen
    from fupan.tools.drills import drilling

    if records:
        with counter("games", None) as on_game:
            deck = drilling.drill(records, on_game=on_game, export=export, **given)
    if not records or (count and not export and deck.problems):
        deck = drilling.drill((), Screen(), count=count, export=export, **given)
    if export and deck.problems:
        click.echo(f"The problems are written to {export}.")
    click.echo(deck.describe())
