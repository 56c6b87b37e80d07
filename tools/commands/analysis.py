"""fupan analysis."""

from pathlib import Path
from typing import Any

import click

from fupan.engine.play.settings import DEFAULT_SIMULATIONS
from fupan.gtp.streams import standard_streams
from fupan.tools.commands import options
from fupan.tools.commands.playing import engine_settings


@click.command()
@options.model
@options.rules
@click.option(
    "--sims",
    "simulations",
    type=options.COUNT,
    default=DEFAULT_SIMULATIONS,
    help="For a query with no maxVisits.",
)
@options.search_threads
@options.tree_memory
@options.backend
@options.device
def analysis(model: Path | None, **given: Any) -> None:
    """Analyse Go for KaTrain or a script, in KataGo's JSON protocol on stdin and stdout."""
    with standard_streams() as (incoming, outgoing):
        from fupan.gtp import serve_analysis

        serve_analysis(engine_settings(model, **given), incoming, outgoing)
