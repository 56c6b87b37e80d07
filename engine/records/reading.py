"""From an SGF file, as programs really save them, to a record of each of its games."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path

from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.records.charsets import decode_record
from fupan.engine.records.dialects import Dialect, game_of, rules_of
from fupan.engine.records.nodes import Node, StoredTrees
from fupan.engine.records.record import MAX_MAIN_LINE, Record, StoredGame
from fupan.engine.records.replaying import Replay
from fupan.engine.records.rule_names import stated_rule_set
from fupan.engine.records.syntax import game_starts
from fupan.engine.records.writing import to_sgf
from fupan.engine.system.errors import FupanError, IllegalMoveError, printable

log = logging.getLogger(__name__)

MAX_BYTES = 128 << 20
MAX_GAMES = 1_000_000
NODES_THAT_NAME_A_GAME = 10
"""Little Golem's Hex is told from Go by its first moves."""


def read_records(
    path: Path | str, charset: str | None = None, rule_set: RuleSet | None = None
) -> list[Record]:
    """Every game in a file, each checked move by move. Warnings go to the log.

    Games of Go are under `rule_set` if that is given, and otherwise under the rules that they name.
    """
    name = printable(str(path))
    with _blaming(f"{name}: "):
        games = list(islice(_games_in(Path(path), charset), MAX_GAMES + 1))
        if len(games) > MAX_GAMES:
            raise FupanError(f"it has more than the limit of {MAX_GAMES:,} games")
        collection = [game.root() for game in games]
        records = []
        for number, game in enumerate(games, 1):
            where = f"game {number}, " if len(games) > 1 else ""
            with _blaming(where):
                if _is_ours(game):
                    records.append(_checked(game, collection, f"{name}: {where}", rule_set))
        if not records:
            rules_of(collection[0])  # It raises, and names the game that this is.
    if len(records) < len(games):
        log.warning("%s: passing over %d records of other games", name, len(games) - len(records))
    return records


def read_first_record(path: Path | str, charset: str | None = None) -> Record:
    """The first of `read_records`, as a collection of one. The games after it are not looked at."""
    name = printable(str(path))
    with _blaming(f"{name}: "):
        games = _games_in(Path(path), charset)
        first = next(games)
        game = first if _is_ours(first) else next(filter(_is_ours, games), first)
        return _checked(game, [game.root()], f"{name}: ")


def record_files(path: Path) -> list[Path]:
    """A file itself, or the SGF files anywhere under a folder. Hidden ones are left out."""
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.rglob("[!.]*") if each.suffix.lower() == ".sgf" and each.is_file())
    if not found:
        raise FupanError(f"there is no SGF file in {path}")
    return found


@contextmanager
def _blaming(place: str) -> Iterator[None]:
    """Turn whatever a file can cause into one line that begins with `place`."""
    try:
        yield
    except OSError as error:
        raise FupanError(f"{place}{error.strerror}") from error
    except (FupanError, ValueError) as error:
        raise FupanError(f"{place}{error}") from error


def _games_in(path: Path, charset: str | None) -> Iterator[StoredGame]:
    trees = StoredTrees(_as_sgf(_read_text(path, charset)).encode())
    return (StoredGame(trees, start) for start in game_starts(trees.content))


def _read_text(path: Path, charset: str | None) -> str:
    if not path.is_file():
        raise FupanError("there is no such file")
    if path.stat().st_size > MAX_BYTES:
        raise FupanError(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
    text, guess = decode_record(path.read_bytes(), charset)
    if guess:
        log.warning("%s does not name its character set; reading it as %s", printable(str(path)), guess)
    return text


def _as_sgf(text: str) -> str:
    """The text itself, unless it is in one of two forms that only come close to SGF."""
    squeezed = "".join(text[:2000].lower().split())
    if re.fullmatch(r"(?:[a-h][1-8]|pa|ps|--){1,130}", squeezed):
        return to_sgf(_othello_transcript(squeezed))
    if re.match(r"\s*\(\s*[A-Z]+\[", text):
        return text.replace("(", "(;", 1)  # The Nihon Ki-in leaves out the first semicolon.
    return text


def _othello_transcript(transcript: str) -> Position:
    """An Othello game as people paste it, f5d6c3…, with or without its passes."""
    position = Position(Rules.of("othello", 8))
    for number, square in enumerate(re.findall("[a-h][1-8]", transcript), 1):
        position.pass_if_forced()
        try:
            position.play(square)
        except IllegalMoveError as error:
            raise FupanError(f"move {number}: {error}") from error
    return position


def _is_ours(game: StoredGame) -> bool:
    """Whether it is a record of a game that Fupan plays."""
    root = game.copy_of_line(NODES_THAT_NAME_A_GAME)[0]
    return game_of(root) is not None


def _checked(game: StoredGame, collection: list[Node], place: str, rule_set: RuleSet | None = None) -> Record:
    """Play through a game once, so that its faults show now. Warnings begin with `place`."""
    line = game.copy_of_line(MAX_MAIN_LINE + 1)
    if len(line) > MAX_MAIN_LINE:
        raise FupanError(f"its main line is longer than the limit of {MAX_MAIN_LINE} nodes")
    dialect = Dialect.of(line[0], rules_of(line[0], rule_set))
    named = line[0].text("RU").strip()
    if named and dialect.rules.game.has_rule_sets and not (rule_set or stated_rule_set(line[0])):
        log.warning("%sRU[%s] names no rules that Fupan knows; ignoring it", place, printable(named[:40]))
    replay = Replay(line, dialect, warn=lambda warning: log.warning("%s%s", place, warning))
    replay.finish()
    return Record(game, collection, dialect, replay.moves_played)
