"""fupan review and fupan report."""

import json
import os
from pathlib import Path

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import options


@click.command()
@click.argument("path", type=options.PATH, metavar="RECORD|FOLDER")
@click.option(
    "--out", type=options.PATH, help="The SGF file, or the folder, to write. By default beside the game."
)
@options.model
@click.option("--sims", type=options.COUNT, default=200, help="Simulations for each position.")
@click.option(
    "--charset", help="The records' character set, where they do not name it and the guess is wrong."
)
@options.rules
@options.search_threads
@options.tree_memory
@options.as_json
@options.own_game
def review(
    path: Path,
    out: Path | None,
    model: Path | None,
    sims: int,
    charset: str | None,
    rule_set: str | None,
    threads: int | None,
    tree_memory: int | None,
    as_json: bool,
) -> None:
    """Find what each move cost, the worst moves and better ones. It writes a page and an SGF file.

    RECORD is a file, - for standard input, or the record itself, such as f5d6c3.
    """
    from fupan.tools.commands.progress import counter
    from fupan.tools.reviews import reviewing
    from fupan.tools.reviews.summary import describe_reviews

    is_folder = os.path.isdir(path)  # noqa: PTH112 (Path's raises on a long name)
    with counter("files" if is_folder else "moves", None) as count:
        results = list(
            reviewing.review(path, out, model, sims, charset, count, rule_set, threads, tree_memory)
        )
    if not as_json:
        click.echo(describe_reviews(results))
    elif is_folder:
        click.echo(json.dumps({"games": results}, indent=2))
    else:
        first, *later = results
        click.echo(json.dumps(first | {"later_games": later}, indent=2))
    errors = [result["error"] for result in results if "error" in result]
    if errors:
        raise FupanError(f"{len(errors)} of the files could not be reviewed; the first is {errors[0]}")


@click.command()
@click.argument("runs", nargs=-1, required=True, type=options.PATH, metavar="RUN...")
@click.option("--out", type=options.PATH, required=True, help="The HTML file to write.")
@click.option("--checkpoints", type=options.COUNT, default=4, help="Models to take from each run.")
@click.option(
    "--games", type=click.IntRange(min=0), default=20, help="For each pair of them; 0 for no ratings."
)
@click.option("--sims", type=options.COUNT, default=16, help="Simulations a move in those games.")
@options.own_game
def report(runs: tuple[Path, ...], out: Path, checkpoints: int, games: int, sims: int) -> None:
    """Write one HTML page that compares runs, finished or not."""
    from fupan.tools import write_report
    from fupan.tools.commands.progress import counter

    with counter("games", None) as count:
        write_report(runs, out, checkpoints=checkpoints, games=games, simulations=sims, on_game=count)
    click.echo(out)
