"""From a file, as programs really save them, to a record of each of its games."""

import logging
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from fupan.engine.games.go_rules import RuleSet
from fupan.engine.records.dialects import Dialect
from fupan.engine.records.formats import games_in, is_sgf
from fupan.engine.records.headers import game_of, header_of, rules_of
from fupan.engine.records.nodes import Node
from fupan.engine.records.record import MAX_MAIN_LINE, Record, StoredGame
from fupan.engine.records.replaying import Replay
from fupan.engine.records.sources import Source
from fupan.engine.records.syntax import Warn, keep_quiet
from fupan.engine.records.writing import sgf_move
from fupan.engine.system.errors import FupanError

log = logging.getLogger(__name__)

MAX_GAMES = 1_000_000
NODES_THAT_NAME_A_GAME = 10
"""Little Golem's Hex is told from Go by its first moves."""


def read_records(
    path: Path | str | Source, charset: str | None = None, rule_set: RuleSet | None = None
) -> list[Record]:
    """Every sound game in a file, each checked move by move. Warnings go to the log.

    A faulty game is passed over with a warning, unless there is no sound one. Games of Go are under
    `rule_set` if that is given, and otherwise under the rules that they name.
    """
    source = path if isinstance(path, Source) else Source.of_file(path)
    warn = _warner(f"{source.name}: ")
    with _blaming(f"{source.name}: "):
        games = list(islice(games_in(source.text(charset), warn), MAX_GAMES + 1))
        if len(games) > MAX_GAMES:
            raise FupanError(f"it has more than the limit of {MAX_GAMES:,} games")
        collection = [game.root() for game in games if isinstance(game, StoredGame)]
        records = []
        faults = []
        for number, game in enumerate(games, 1):
            where = f"game {number}, " if len(games) > 1 else ""
            try:
                sound = _sound(game)
                if _is_ours(sound):
                    records.append(_checked(sound, collection, _warner(f"{source.name}: {where}"), rule_set))
            except (FupanError, ValueError) as error:
                faults.append(f"{where}{error}")
        if faults and not records:
            raise FupanError(faults[0])
        if not records:
            rules_of(collection[0])  # It raises, and names the game that this is.
    for fault in faults:
        warn(f"{fault}; passing over that game")
    if others := len(games) - len(records) - len(faults):
        warn(f"passing over {others} records of other games")
    return records


def read_first_record(path: Path | str | Source, charset: str | None = None) -> Record:
    """The first record of a game that Fupan plays, as a collection of one. No later one is looked at."""
    source = path if isinstance(path, Source) else Source.of_file(path)
    warn = _warner(f"{source.name}: ")
    with _blaming(f"{source.name}: "):
        games = map(_sound, games_in(source.text(charset), warn))
        first = next(games)
        game = first if _is_ours(first) else next(filter(_is_ours, games), first)
        return _checked(game, [game.root()], warn)


def is_one_sgf_game(path: Path) -> bool:
    """Whether a file holds the sound SGF of one game, and nothing else."""
    remarks: list[str] = []
    try:
        text = Source.of_file(path).text().strip()
        games = list(islice(games_in(text, remarks.append), 2))
        _checked(_sound(games[0]), [], keep_quiet)
    except (FupanError, ValueError):
        return False
    return len(games) == 1 and not remarks and is_sgf(text) and text.endswith(")")


def _warner(place: str) -> Warn:
    return lambda warning: log.warning("%s%s", place, warning)


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Turn whatever a file can cause into one line that begins with `place`."""
    try:
        yield
    except (FupanError, ValueError) as error:
        raise FupanError(f"{place}{error}") from error


def _sound(game: StoredGame | FupanError) -> StoredGame:
    if isinstance(game, FupanError):
        raise game
    return game


def _is_ours(game: StoredGame) -> bool:
    """Whether it is a record of a game that Fupan plays."""
    return game_of(header_of(game.copy_of_line(NODES_THAT_NAME_A_GAME))) is not None


def _checked(game: StoredGame, collection: list[Node], warn: Warn, rule_set: RuleSet | None = None) -> Record:
    """Play through a game once, so that its faults show now."""
    line = game.copy_of_line(MAX_MAIN_LINE + 1)
    if len(line) > MAX_MAIN_LINE:
        raise FupanError(f"its main line is longer than the limit of {MAX_MAIN_LINE} nodes")
    header = header_of(line)
    dialect = Dialect.of(header, rules_of(header, rule_set, warn), warn)
    replay = Replay(line, dialect, warn)
    replay.finish()
    if dialect.unlisted_handicap:  # Other programs will need them in a copy that is saved.
        game.root().set("AB", *(sgf_move(dialect.rules, point) for point in dialect.unlisted_handicap))
    return Record(game, collection, dialect, replay.moves_played)
