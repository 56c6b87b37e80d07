"""From a player's records to the problems of their deck."""

import hashlib
import logging
from collections import Counter
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.records import Record, Source, read_records, record_files
from fupan.engine.system.compiler import announce_first_launch
from fupan.engine.system.errors import FupanError, printable, suggestion
from fupan.tools.drills.deck import Deck
from fupan.tools.drills.problems import COLOURS, Problem
from fupan.tools.reviews.coach import Coach
from fupan.tools.reviews.mistakes import worst_moves

log = logging.getLogger(__name__)

Games = list[tuple[str, Record]]
"""Each with the name of its file."""

PERSON = "You"
"""What `fupan play` calls the person."""


def read_games(paths: Iterable[Path]) -> Games:
    """In a folder, a faulty file is passed over with a warning."""
    games = []
    for path in paths:
        for file in record_files(path):
            try:
                games += [(file.name, record) for record in read_records(Source.of_argument(file))]
            except FupanError as error:
                if file == path:
                    raise
                log.warning("%s; passing over that file", error)
    return games


def _likely_player(games: Games) -> str | None:
    """The person of `fupan play`, or else the one name that is in every game."""
    counts = Counter(
        name for _, record in games for name in {record.player(BLACK), record.player(WHITE)} - {""}
    )
    if PERSON in counts:
        return PERSON
    regulars = [name for name, count in counts.items() if count == len(games)]
    return regulars[0] if len(regulars) == 1 else None


def _sides(record: Record, player: str | None) -> list[int]:
    if player is None:
        return [BLACK, WHITE]
    named = [colour for colour in (BLACK, WHITE) if record.player(colour).casefold() == player.casefold()]
    return [COLOURS[player.lower()]] if not named and player.lower() in COLOURS else named


def _choose_player(games: Games, player: str | None) -> str | None:
    if player is None:
        player = _likely_player(games)
        log.info("taking the mistakes of %s; --player names another", printable(player or "both sides"))
    misses = sum(not _sides(record, player) for _, record in games)
    if player is not None and misses == len(games):
        names = sorted({record.player(colour) for _, record in games for colour in (BLACK, WHITE)} - {""})
        raise FupanError(f"no game has a player {player!r}; {suggestion(player, [*COLOURS, *names[:20]])}")
    if misses:
        log.warning("passing over %d games in which %s does not play", misses, printable(str(player)))
    return player


def _digest(record: Record, colour: int) -> str:
    """Of the game itself, so that a copy or a review of it is not studied again."""
    position = record.final
    game = repr((position.rules.name, position.key(), position.moves, position.colours, colour))
    return hashlib.sha256(game.encode()).hexdigest()[:16]


def collect(
    deck: Deck, paths: Sequence[Path], coach: Coach, player: str | None, on_game: Callable[[int, int], None]
) -> None:
    """Add the worst moves of `player`, which is a name, black or white. A game is studied only once."""
    announce_first_launch()
    games = read_games(paths)
    if not games:
        raise FupanError("none of those files could be read")
    player = _choose_player(games, player)
    for done, (file, record) in enumerate(games):
        on_game(done, len(games))
        colours = [colour for colour in _sides(record, player) if _digest(record, colour) not in deck.studied]
        if colours:
            deck.add(_mistakes(file, record, colours, coach), [_digest(record, colour) for colour in colours])
    on_game(len(games), len(games))


def _mistakes(file: str, record: Record, colours: list[int], coach: Coach) -> list[tuple[Problem, float]]:
    appraiser = coach.appraiser(record.final.rules)
    measure = coach.measure(record.final.rules)
    appraisals = appraiser.appraise(record)
    return [
        (
            Problem.of(appraisals[index], measure, f"{file}, move {index + 1}"),
            measure.severity(appraisals[index]),
        )
        for index in worst_moves(appraisals, appraiser, measure, colours)
    ]
