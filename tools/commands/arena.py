"""fupan match and fupan rate."""

from pathlib import Path
from typing import Any

import click

from fupan.tools.arena.summaries import describe_match, describe_tournament
from fupan.tools.commands import options

PLAYERS = """\
A PLAYER is a model file, a run folder, shipped or one such as shipped:hex7, random, uct, grave, gnugo,
katago, mohex, rhino, ludii or 'gtp:COMMAND LINE'. Options follow its name, as in uct,sims=1000 or
gnugo,level=10: see docs/matches.md."""


match_options = options.together(
    options.game,
    options.size,
    options.komi,
    options.rules,
    options.swap,
    click.option("--games", type=options.COUNT, default=100, help="For each pair of players."),
    click.option("--opening-moves", type=click.IntRange(0, 1000), help="Random ones; at least 2 by default."),
    click.option("--judge", metavar="MODEL", help="It picks the openings that leave the game open."),
    click.option("--clock", type=options.POSITIVE, help="Seconds for all of a player's moves in a game."),
    click.option("--parallel", type=options.COUNT, help="Tables; by default one for each core."),
    click.option("--seed", type=options.SEED, default=0),
    click.option("--out", type=options.PATH, help="A folder for the games. The same command resumes it."),
    options.as_json,
)


@click.command(epilog=PLAYERS)
@click.argument("players", nargs=2, metavar="PLAYER PLAYER")
@match_options
@click.option(
    "--sprt", type=(float, float), metavar="ELO0 ELO1", help="Stop once one of these gaps is accepted."
)
def match(
    players: tuple[str, str],
    game: str | None,
    size: int | None,
    komi: float | None,
    rule_set: str | None,
    swap: bool,
    out: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Play a match, and give the result from the first player's side."""
    from fupan.tools import MatchSettings, play_match
    from fupan.tools.arena.entrants import rules_for
    from fupan.tools.commands.progress import counter

    rules = rules_for(players, game, size, komi, swap, rule_set)
    with counter("games", settings["games"]) as count:
        result = play_match(*players, rules, MatchSettings(**settings), out, count)
    options.print_result(result, as_json, describe_match)


@click.command(epilog=PLAYERS)
@click.argument("players", nargs=-1, required=True, metavar="RUN|PLAYER...")
@match_options
@click.option("--anchor", metavar="PLAYER", help="The one whose Elo is 0; by default the first.")
@click.option("--checkpoints", type=options.COUNT, default=4, help="Models to take from each run.")
def rate(
    players: tuple[str, ...],
    game: str | None,
    size: int | None,
    komi: float | None,
    rule_set: str | None,
    swap: bool,
    anchor: str | None,
    checkpoints: int,
    out: Path | None,
    as_json: bool,
    **settings: Any,
) -> None:
    """Play a round robin, and give Elo, α-rank and the pairwise scores."""
    from fupan.tools import MatchSettings, play_tournament
    from fupan.tools.arena.entrants import rules_for
    from fupan.tools.commands.progress import counter

    rules = rules_for(players, game, size, komi, swap, rule_set)
    with counter("games", None) as count:
        result = play_tournament(
            players,
            rules,
            MatchSettings(**settings),
            anchor=anchor,
            checkpoints=checkpoints,
            out=out,
            on_game=count,
        )
    options.print_result(result, as_json, describe_tournament)
