"""fupan drill."""

from pathlib import Path

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import options


@click.command()
@click.argument("records", nargs=-1, type=options.PATH, metavar="[RECORD|FOLDER]...")
@click.option("--player", help="Whose mistakes: a name in the records, black or white.")
@click.option(
    "--deck", "path", type=options.PATH, help="The deck's file. By default one in your data folder."
)
@click.option(
    "--count", type=click.IntRange(min=0), default=10, help="Problems to pose; 0 only fills the deck."
)
@click.option("--moves", type=options.COUNT, default=3, help="Your moves from each problem.")
@click.option("--export", type=options.PATH, help="Write the deck to this new SGF file, and pose nothing.")
@options.model
@click.option("--sims", type=options.COUNT, default=200, help="Simulations for each position.")
@options.search_threads
@click.option("--seed", type=options.SEED, help="For the order of the problems.")
def drill(
    records: tuple[Path, ...],
    player: str | None,
    path: Path | None,
    count: int,
    moves: int,
    export: Path | None,
    model: Path | None,
    sims: int,
    threads: int | None,
    seed: int | None,
) -> None:
    """Play on from your own worst mistakes, until you get them right.

    The records' mistakes join your deck. With no record, it goes on with the deck as it is.
    """
    import numpy as np

    from fupan.engine.system.files import write_atomically
    from fupan.tools.commands.progress import counter
    from fupan.tools.commands.screen import Screen
    from fupan.tools.drill.collecting import collect
    from fupan.tools.drill.deck import Deck, default_deck
    from fupan.tools.drill.sitting import Sitting
    from fupan.tools.reviews.coach import Coach

    if export and export.exists():
        raise FupanError(f"{export} already exists; choose a new file")
    coach = Coach(model, sims, threads)
    with Deck.opened(path or default_deck()) as deck:
        if records:
            with counter("games", None) as on_game:
                collect(deck, records, coach, player, on_game)
        elif not deck.problems:
            raise FupanError(f"the deck in {deck.path} is empty; give fupan drill some records of your games")
        if export and deck.problems:
            write_atomically(export, deck.as_sgf())
            click.echo(f"The problems are written to {export}.")
        elif count and deck.problems:
            Sitting(deck, coach, Screen(), moves).run(count, np.random.default_rng(seed))
        click.echo(deck.describe())
