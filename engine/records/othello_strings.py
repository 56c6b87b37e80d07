"""Othello as people paste it: moves, as in f5d6c3, or a board of 64 marks and then the side to move."""

import re
from collections.abc import Iterator

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.records.nodes import Node
from fupan.engine.records.writing import game_tree
from fupan.engine.system.errors import FupanError, IllegalMoveError, printable

MARKS = dict.fromkeys("x*b", BLACK) | dict.fromkeys("ow", WHITE) | dict.fromkeys("-._", EMPTY)
_MARK = f"[{re.escape(''.join(MARKS))}]"
_FLAGS = re.VERBOSE | re.IGNORECASE
REMARKS = re.compile(r"^[ \t]*[%#].*", re.MULTILINE)
SQUARE = re.compile("[a-h][1-8]")
MOVES = re.compile(
    r"(?: [a-h][1-8] (?![0-9](?![0-9]?\.)) | pass | pa | ps | -- | [0-9]{1,2}\. | [\s,] )*+", _FLAGS
)
BOARD = re.compile(
    rf"""\s*+ (?P<marks> (?: {_MARK} \s*+ ){{63}} {_MARK} )
         (?: \s*+ (?P<side> [x*bow] ) (?![0-9]) )? (?P<moves> [^;\n]*+ ) (?P<comment> [^\n]*+ )""",
    _FLAGS,
)
FIRST_MOVES = ("c4", "d3", "e6", "f5")


def _matched(pattern: re.Pattern[str], text: str) -> str:
    found = pattern.match(text)
    return found[0] if found else ""


def is_othello_string(text: str) -> bool:
    """By its beginning, so that a later fault can be named."""
    beginning = REMARKS.sub("", text[:2000]).strip().lower()
    moves = _matched(MOVES, beginning)
    squares = len(SQUARE.findall(moves))
    return bool(BOARD.match(beginning)) or squares >= 3 or (squares > 0 and moves == beginning)


def othello_games(text: str) -> Iterator[Node | FupanError]:
    """Each game, or why it cannot be read."""
    text = REMARKS.sub("", "\n".join(text.splitlines()))
    return _boards(text) if BOARD.match(text) else _transcripts(text)


def set_up(marks: str, side: str) -> Position:
    """A board of any size, row after row from a1."""
    colours = [MARKS.get(mark) for mark in marks.lower()]
    size = round(len(colours) ** 0.5)
    if None in colours or size**2 != len(colours) or not MARKS.get(side.lower()):
        raise FupanError("its board is not a square of marks followed by the side to move")
    rules = Rules.of("othello", size)
    stones = np.array(colours, np.int8).reshape(size, size)
    to_move = MARKS[side.lower()]
    usual = Position(rules)
    is_usual = to_move == usual.to_move and (stones == usual.stones()).all()
    return usual if is_usual else Position.from_stones(rules, stones, to_move)


def _boards(text: str) -> Iterator[Node | FupanError]:
    """After a board may come moves, and after a semicolon a comment, such as the scores of an OBF file."""
    offset = 0
    while found := BOARD.match(text, offset):
        offset = found.end()
        try:
            if not found["side"]:
                raise FupanError("its board needs X or O after it, for the side to move")
            position = set_up("".join(found["marks"].split()), found["side"])
            comment = found["comment"].strip("; \t")
            yield game_tree(_played(position, found["moves"]), {"GC": comment} if comment else {})
        except FupanError as fault:
            yield fault
    if rest := text[offset:].lstrip():
        line = 1 + text.count("\n", 0, len(text) - len(rest))
        raise FupanError(f"line {line}, '{printable(rest.splitlines()[0][:30])}', is not a board of 64 marks")


def _transcripts(text: str) -> Iterator[Node | FupanError]:
    for transcript in _split_transcripts(text.lower()):
        try:
            yield game_tree(_played(Position(Rules.of("othello", 8)), transcript), {})
        except FupanError as fault:
            yield fault


def _split_transcripts(text: str) -> Iterator[str]:
    """A line goes on with the game before it, unless it begins as a game does and repeats a square."""
    lines: list[str] = []
    taken: set[str] = set()
    for line in text.splitlines():
        squares = SQUARE.findall(line)
        if squares and squares[0] in FIRST_MOVES and not taken.isdisjoint(squares):
            yield " ".join(lines)
            lines = []
            taken = set()
        lines.append(line)
        taken.update(squares)
    yield " ".join(lines)


def _played(position: Position, transcript: str) -> Position:
    """Passes may be given or left out."""
    readable = _matched(MOVES, transcript)
    squares = SQUARE.findall(readable.lower())
    for number, square in enumerate(squares, 1):
        position.pass_if_forced()
        try:
            position.play(square)
        except IllegalMoveError as error:
            raise FupanError(f"move {number}: {error}") from error
    if rest := transcript[len(readable) :]:
        raise FupanError(f"move {len(squares) + 1}: '{printable(rest[:20])}' is not a square")
    return position
