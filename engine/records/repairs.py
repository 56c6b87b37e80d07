"""Mending the two slips in SGF's grammar that programs make: a `]` left unescaped, and a `)` too many."""

import re
from typing import NamedTuple

from fupan.engine.records.syntax import line_of

_FLAGS = re.VERBOSE | re.DOTALL
_AFTER_A_VALUE = rb"\s*+ (?: \[ | [A-Z][A-Za-z]{0,63}+ \[ | ; | \( \s*+ ; | \) | \Z )"
PIECE = re.compile(
    rb"""\s*+ (?: (?P<mark> [();] ) | (?P<name> [A-Za-z]{1,64}+ )
                | \[ (?P<text> (?: [^\\\]]++ | \\. | \] (?! %b ) )*+ ) \] )"""
    % _AFTER_A_VALUE,
    _FLAGS,
)
"""A value ends only at a `]` that is followed by what may follow a value."""
UNESCAPED = re.compile(rb"(\\.)|\]", re.DOTALL)
MOVE = re.compile(rb"; \s*+ [BW] \[", _FLAGS)
STRAY_NODE = re.compile(rb"\s*+ ; \s*+ [A-Za-z]{1,64}+ \[", _FLAGS)
HOLDS_NO_TEXT = {b"B", b"W", b"AB", b"AW", b"AE", b"SZ", b"KM", b"GM"}


class Mended(NamedTuple):
    """One game's SGF, which may still be unsound."""

    content: bytes
    end: int
    """Of the game, in its file."""
    first_repair: str


def mended(content: bytes, start: int) -> Mended | None:
    """The game that begins at `start`. None if it has some other fault."""
    game = bytearray()
    first_repair = ""
    name = b""
    depth = 0
    offset = start
    while piece := PIECE.match(content, offset):
        offset = piece.end()
        name = piece["name"] or name
        text = piece["text"] or b""
        escaped = UNESCAPED.sub(lambda found: found[1] or b"\\]", text)
        if escaped != text:
            if name.upper() in HOLDS_NO_TEXT or MOVE.search(text):
                return None
            first_repair = (
                first_repair
                or f"line {line_of(content, offset)}: a ] within {name.decode()} is taken as text"
            )
            game += b"[%b]" % escaped
        elif piece["mark"] == b")" and depth == 1 and STRAY_NODE.match(content, offset):
            first_repair = first_repair or f"line {line_of(content, offset)}: the game goes on after its )"
        else:
            game += piece[0]
            depth += {b"(": 1, b")": -1}.get(piece["mark"], 0)
            if depth == 0:
                return Mended(bytes(game), offset, first_repair)
    return None
