"""A match: varied openings, each played from both sides, on several tables at once."""

from collections.abc import Callable, Container, Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import Model
from fupan.engine.system.machine import available_cores
from fupan.tools.arena.entrants import Entrant, function_entrant, load_model, parse_entrant
from fupan.tools.arena.folder import claim_match_folder
from fupan.tools.arena.openings import most_even, random_openings
from fupan.tools.arena.referee import MatchGame
from fupan.tools.arena.results import Outcome, Results, Terms
from fupan.tools.arena.sprt import Sprt
from fupan.tools.arena.tables import Tables


@dataclass(frozen=True)
class MatchSettings:
    """How long a match is and how its games are played."""

    games: int = 100
    seed: int = 0
    opening_moves: int | None = None
    """Random moves before the players take over. By default two, and more once those openings run out."""
    clock: float | None = None
    """Seconds for all of a player's moves in a game."""
    parallel: int | None = None
    """Tables; by default one for each core."""
    sprt: tuple[float, float] | None = None
    """Stop once the Elo gap is shown to be nearer the one than the other."""
    judge: Path | str | None = None
    """A model that picks, among the random openings, those that leave the game open."""


def play_match(
    first: str | Entrant | Callable[..., Any],
    second: str | Entrant | Callable[..., Any],
    rules: Rules,
    settings: MatchSettings | None = None,
    out: Path | str | None = None,
    on_game: Callable[[int], None] = lambda finished: None,
) -> dict[str, Any]:
    """Play, or resume in `out`, a match between two players as `fupan match` names them.

    A player may also be a function from a position to a move.
    """
    settings = settings or MatchSettings()
    sprt = Sprt(*settings.sprt) if settings.sprt else None
    entrants = [_entrant(player, rules, settings.clock) for player in (first, second)]
    judge = load_model(settings.judge, rules) if settings.judge else None
    terms = _terms(entrants, rules, settings, judge)
    openings = random_openings(rules, settings.seed, settings.opening_moves)
    if judge:
        openings = most_even(openings, judge)
    results = Results(terms, sprt)

    def count(game: MatchGame) -> None:
        results.add(Outcome.of(game))
        on_game(len(results.outcomes))

    if out is None:
        _play_the_rest(entrants, openings, settings, results, count)
        return results.summary()

    with claim_match_folder(Path(out), terms) as folder:

        def save_and_count(game: MatchGame) -> None:
            folder.save_game(game)
            count(game)

        for outcome in folder.outcomes():
            results.add(outcome)
        _play_the_rest(entrants, openings, settings, results, save_and_count)
        summary = results.summary()
        folder.save_summary(summary)
    return summary


def _entrant(player: str | Entrant | Callable[..., Any], rules: Rules, clock: float | None) -> Entrant:
    if isinstance(player, str):
        return parse_entrant(player, rules, clock)
    return player if isinstance(player, Entrant) else function_entrant(player)


def _terms(entrants: Sequence[Entrant], rules: Rules, settings: MatchSettings, judge: Model | None) -> Terms:
    return {
        "players": [entrant.name for entrant in entrants],
        "models": [entrant.fingerprint for entrant in entrants],
        "game": rules.name,
        "size": rules.stated_size,
        "komi": rules.komi,
        "rule_set": rules.rule_set.name,
        "swap": rules.swap,
        "seed": settings.seed,
        "opening_moves": settings.opening_moves,
        "judge": judge.fingerprint if judge else None,
        "clock": settings.clock,
    }


def _play_the_rest(
    entrants: Sequence[Entrant],
    openings: Iterator[Position],
    settings: MatchSettings,
    results: Results,
    on_finish: Callable[[MatchGame], None],
) -> None:
    """Play the games that `results` lacks, until there are none or the match is decided."""
    played = sum(number < settings.games for number in results.outcomes)
    remaining = settings.games - played
    if remaining <= 0 or results.decided:
        return
    games = _unplayed_games(openings, settings.games, results.outcomes)
    count = min(settings.parallel or available_cores(), remaining)
    entrants = _with_idle_cores(entrants, available_cores() // count)
    with Tables(entrants, count, settings.seed, settings.clock) as tables:
        for game in tables.play(games, remaining):
            on_finish(game)
            if results.decided:
                return


def _with_idle_cores(entrants: Sequence[Entrant], cores: int) -> Sequence[Entrant]:
    """Against another program a table plays one game at a time, so a model takes the table's `cores`."""
    if cores <= 1 or not any(entrant.is_outside for entrant in entrants):
        return entrants
    return [entrant.on_cores(cores) if entrant.on_cores else entrant for entrant in entrants]


def _unplayed_games(openings: Iterator[Position], games: int, played: Container[int]) -> Iterator[MatchGame]:
    """Games 0 and 1 share the first opening, games 2 and 3 the second, and so on."""
    for number in range(games):
        if number % 2 == 0:
            opening = next(openings)
        if number not in played:
            yield MatchGame(number, opening.copy())
