"""fupan gtp and fupan play."""

from pathlib import Path
from typing import Any

import click

from fupan.engine.play.settings import DEFAULT_SIMULATIONS
from fupan.engine.system.errors import FupanError
from fupan.gtp.server import serve_stdio
from fupan.gtp.settings import EngineSettings
from fupan.tools.commands import options
from fupan.weights.defaults import chosen_models, default_model, default_size

simulations = click.option(
    "--sims",
    "simulations",
    type=options.COUNT,
    help=f"Simulations a move: {DEFAULT_SIMULATIONS}, or as the clock allows.",
)
level = click.option(
    "--level", type=click.IntRange(1, 10), help="Play more weakly, from 1 (a beginner) to 10."
)
seed = click.option("--seed", type=options.SEED, help="For the chance in a level's play.")


def engine_settings(model: Path | None, **given: Any) -> EngineSettings:
    """With no model of the user's, named here or chosen as the default, the shipped ones play."""
    game = given.get("game") or "go"
    if model:
        return EngineSettings(model, **given)
    if given.get("size") is None:
        given["size"] = default_size(game)
    first = default_model(game, given["size"])
    return EngineSettings(first, follows_board=game not in chosen_models(), **given)


@click.command()
@options.game
@options.size
@options.model
@simulations
@click.option("--seconds", type=options.POSITIVE, help="The longest that a move may take.")
@level
@options.search_threads
@options.tree_memory
@options.backend
@options.device
@seed
@click.option("--ponder", is_flag=True, help="Think on the opponent's time.")
@click.option(
    "--resign", type=options.Finite(0, 1), default=0.02, help="Give up below this win rate; 0 for never."
)
@click.option("--keep-tree/--no-keep-tree", default=True, help="Go on from what the last search found.")
@click.option("--friendly-pass", is_flag=True, help="In Go, pass as a person would, leaving dead stones.")
@options.rules
@options.swap
@click.option("--go-coordinates", is_flag=True, help="Name Hex and Othello points as in Go, for GoGui.")
def gtp(**given: Any) -> None:
    """Be an engine for a GUI or a match tool, on stdin and stdout."""
    serve_stdio(engine_settings(**given))


@click.command()
@options.game
@options.size
@options.model
@simulations
@level
@options.search_threads
@options.tree_memory
@options.device
@seed
@options.komi
@options.rules
@options.swap
@click.option("--colour", "--color", type=click.Choice(["black", "white"]), help="Yours: black by default.")
@click.option("--handicap", type=click.IntRange(2, 9), help="In Go, stones for Black; the komi is then 0.5.")
@click.option("--resume", type=options.PATH, metavar="RECORD", help="Go on from the end of this game.")
@click.option("--out", type=options.PATH, help="Where to save the game. By default a new fupan-N.sgf here.")
def play(
    colour: str | None,
    komi: float | None,
    handicap: int | None,
    resume: Path | None,
    out: Path | None,
    **given: Any,
) -> None:
    """Play a game in the terminal."""
    from fupan.engine.records import Source, read_first_record
    from fupan.tools.commands.terminal import Start, play_in_terminal

    record = read_first_record(Source.of_argument(resume)) if resume else None
    if record:
        its_own = {"game": record.final.rules.name, "size": record.final.rules.size}
        if handicap or any(given[key] not in (None, value) for key, value in its_own.items()):
            raise FupanError("a game that is resumed has its own --game, --size and --handicap")
        given |= its_own
    settings = engine_settings(friendly_pass=True, **given)
    play_in_terminal(settings, Start(colour, komi, handicap or 0), record, out)
