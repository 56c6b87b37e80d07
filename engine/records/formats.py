"""Telling a record's format by its content. Each of the others is turned into SGF."""

from collections.abc import Iterable, Iterator

from fupan.engine.records.ggf import GGF_START, ggf_games
from fupan.engine.records.nodes import Node, StoredTrees
from fupan.engine.records.othello_strings import is_othello_string, othello_games
from fupan.engine.records.record import StoredGame
from fupan.engine.records.servers import GIB_START, is_ngf, read_gib, read_ngf
from fupan.engine.records.sgf_games import sgf_games
from fupan.engine.records.syntax import Warn
from fupan.engine.system.errors import FupanError

TELLING_LENGTH = 4000
"""The characters by which a format is told."""


def games_in(text: str, warn: Warn) -> Iterator[StoredGame | FupanError]:
    """Each game, or why it cannot be read. There is at least one."""
    if not text or text.isspace():
        raise FupanError("it is empty")
    converted = _converted(text, warn)
    if converted is None:
        return sgf_games(text, warn)
    return (each if isinstance(each, FupanError) else _stored(each) for each in converted)


def is_sgf(text: str) -> bool:
    return text.lstrip().startswith("(") and not GGF_START.search(text[:TELLING_LENGTH])


def _converted(text: str, warn: Warn) -> Iterable[Node | FupanError] | None:
    beginning = text[:TELLING_LENGTH]
    if GIB_START.match(beginning):
        return [read_gib(text, warn)]
    if GGF_START.search(beginning):
        return ggf_games(text, warn)
    if is_othello_string(beginning):
        return othello_games(text)
    if is_ngf(beginning):
        return [read_ngf(text, warn)]
    return None


def _stored(root: Node) -> StoredGame:
    return StoredGame(StoredTrees(root.serialise().encode()), 0)
