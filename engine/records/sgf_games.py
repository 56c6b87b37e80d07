"""Finding the games in a file of SGF, so that a fault in one costs none of the others."""

import re
from collections.abc import Iterator
from contextlib import suppress

from fupan.engine.records.nodes import StoredTrees
from fupan.engine.records.record import StoredGame
from fupan.engine.records.repairs import STRAY_NODE, mended
from fupan.engine.records.syntax import Warn, end_of_game, excerpt, line_of
from fupan.engine.system.errors import FupanError

MOST_FAULTS = 100
"""Of grammar, in a file. Each may take a pass over all the rest to find."""
GAME_START = re.compile(rb"\(\s*+;")
SURE_GAME_START = re.compile(rb"\(\s*+;[^;()]{0,200}?(?<![A-Z])(?:GM|FF|SZ)\[")
"""What cannot be a variation."""
MOVE = re.compile(rb"(?<![A-Za-z])A?[BW]\[")


def sgf_games(text: str, warn: Warn) -> Iterator[StoredGame | FupanError]:
    """Each game, or why it is not sound. Text between games is passed over."""
    if re.match(r"\s*\(\s*[A-Z]+\[", text):
        text = text.replace("(", "(;", 1)  # The Nihon Ki-in and Cyberoro leave out the first semicolon.
    trees = StoredTrees(text.encode())
    found = GAME_START.search(trees.content)
    if not found:
        raise FupanError("it is not sound SGF (no SGF data found), nor another kind of record")
    faults = 0
    while found:
        try:
            game, end, repair = _game_at(trees, found.start())
        except FupanError as fault:
            found = SURE_GAME_START.search(trees.content, found.end())
            faults += 1
            yield fault
        else:
            if repair:
                warn(repair)
                faults += 1
            found = GAME_START.search(trees.content, end)
            _mind_leftovers(trees.content, end, found.start() if found else len(trees.content), warn)
            yield game
        if faults > MOST_FAULTS:
            raise FupanError(f"it has more than the limit of {MOST_FAULTS} games that are not sound SGF")


def _game_at(trees: StoredTrees, start: int) -> tuple[StoredGame, int, str]:
    """With its end, and with the first repair that it needed, if any."""
    content = trees.content
    with suppress(FupanError):
        end = end_of_game(content, start)
        if not STRAY_NODE.match(content, end):
            return StoredGame(trees, start), end, ""
    if sound := mended(content, start):
        with suppress(FupanError):
            end_of_game(sound.content, 0)
            return StoredGame(StoredTrees(sound.content), 0), sound.end, sound.first_repair
    return StoredGame(trees, start), end_of_game(content, start), ""  # This raises the file's own fault.


def _mind_leftovers(content: bytes, start: int, end: int, warn: Warn) -> None:
    if move := MOVE.search(content, start, end):
        where = f"line {line_of(content, move.start())}, at '{excerpt(content, move.start())}'"
        warn(f"passing over moves that belong to no game ({where})")
