"""fupan regret."""

from pathlib import Path
from typing import Any

import click

from fupan.engine.system.errors import FupanError
from fupan.tools.commands import options

MINUTES = 5
BUFFER_SIMULATIONS = 400


@click.command()
@click.argument("run", type=options.PATH, callback=options.find_model, metavar="MODEL|RUN")
@click.option("--out", type=options.PATH, required=True, help="A new folder for the SGF files.")
@click.option("--top", type=options.COUNT, default=20, help="How many states to write.")
@click.option(
    "--minutes",
    type=options.POSITIVE,
    help=f"For finding a model's blind spots: {MINUTES} by default. With it, a run stands for its model.",
)
@click.option(
    "--sims",
    type=options.COUNT,
    help=f"For the deep search of each: by default what the time allows, or for a run {BUFFER_SIMULATIONS}.",
)
@click.option("--size", type=options.COUNT, help="The board of a model's games. By default its own.")
@options.komi
@options.rules
@click.option("--seed", type=options.SEED, help="For the chance in a model's games.")
@options.search_threads
@click.option(
    "--method", metavar="FILE.py:NAME", help="The run's method of search control, if it is your own."
)
@options.own_game
def regret(
    run: Path, out: Path, top: int, minutes: float | None, sims: int | None, method: str | None, **games: Any
) -> None:
    """Write the positions that a model misjudges most as SGF.

    Given a run, write the states of highest regret in its buffer, or a task's as pictures.
    """
    from fupan import tools

    if minutes is None and not run.is_file():
        if any(value is not None for value in games.values()):
            raise FupanError(
                "a run's buffer takes only --top, --sims and --method; --minutes tests its model"
            )
        written = tools.write_regrets(run, out, top, sims or BUFFER_SIMULATIONS, method=method)
    elif method:
        raise FupanError("--method is for a run's buffer, and a model's blind spots need none")
    else:
        written = tools.write_blind_spots(
            run, out, top, minutes or MINUTES, simulations=sims, on_news=_tell, **games
        )
    for path, value in written.items():
        click.echo(f"{path}  regret {value:.3f}")


def _tell(news: str) -> None:
    click.echo(f"fupan: {news}", err=True)
