"""SGF's grammar, read in place: a node is known by its offset in the file's UTF-8 bytes.

sgfmill's parser accepts the same files, but it holds all of a game's tokens and nodes at once, in some
hundred times the memory of their text. Nothing here recurses, since real files nest thousands deep.
"""

import re
import string
from collections.abc import Callable, Iterator

from fupan.engine.system.errors import FupanError, printable

Properties = dict[str, list[bytes]]
"""A node's values by their property's name, as the file has them, escapes and all."""
Warn = Callable[[str], None]
"""Hears of what was guessed, mended or passed over."""

# The quantifiers are possessive, or a long comment would fill memory with places to backtrack to.
_NAME = rb"[A-Za-z]{1,64}+"
_TEXT = rb"[^\\\]]*+ (?: \\. [^\\\]]*+ )*+"
_VALUES = rb"(?: \s*+ \[ %b \] )++" % _TEXT
_FLAGS = re.VERBOSE | re.DOTALL

VALUE = re.compile(rb"\[ (%b) \]" % _TEXT, _FLAGS)
PROPERTY = re.compile(rb"\s*+ (?P<name> %b) (?P<values> %b)" % (_NAME, _VALUES), _FLAGS)
TOKEN = re.compile(
    rb"\s*+ (?: (?P<close> \) ) | (?P<open> \( \s*+ )? (?P<node> ; (?: \s*+ %b %b )*+ ) )" % (_NAME, _VALUES),
    _FLAGS,
)
"""The end of a variation, or a whole node, with the bracket before it if it begins a variation."""

LOWER_CASE = string.ascii_lowercase.encode()


def keep_quiet(warning: str) -> None:
    pass


def end_of_game(content: bytes, start: int) -> int:
    """It raises an error unless the game's syntax is sound."""
    return max(token.end() for token in _tokens(content, start))


def main_line(content: bytes, start: int) -> Iterator[int]:
    """The offsets of the main line's nodes: those before the first variation ends."""
    for token in _tokens(content, start):
        if token["close"]:
            return
        yield token.start("node")


def parents_and_children(content: bytes, start: int) -> Iterator[tuple[int | None, int]]:
    """The offset of each node of a game, in the file's order, after its parent's. The root has none."""
    parent = None
    forks: list[int | None] = []
    for token in _tokens(content, start):
        if token["close"]:
            parent = forks.pop()
            continue
        if token["open"]:
            forks.append(parent)
        yield parent, token.start("node")
        parent = token.start("node")


def properties_at(content: bytes, node: int) -> Properties:
    """Those of the node at an offset. Old files spell names out, so AddBlack is AB, and ab is too."""
    properties: Properties = {}
    offset = node + len(b";")
    while found := PROPERTY.match(content, offset):
        name = (found["name"].translate(None, LOWER_CASE) or found["name"].upper()).decode()
        properties.setdefault(name, []).extend(VALUE.findall(content, *found.span("values")))
        offset = found.end()
    return properties


def _tokens(content: bytes, offset: int) -> Iterator[re.Match[bytes]]:
    """Those of the game that starts at `offset`, up to the bracket that closes it."""
    depth = 0
    after_variation = False
    while token := TOKEN.match(content, offset):
        if token["open"]:
            depth += 1
        elif token["close"]:
            depth -= 1
        elif after_variation:
            break
        yield token
        if depth == 0:
            return
        after_variation = bool(token["close"])
        offset = token.end()
    raise _syntax_error(content, offset)


def line_of(content: bytes, offset: int) -> int:
    return 1 + content.count(b"\n", 0, offset)


def excerpt(content: bytes, offset: int) -> str:
    """A little of the line that goes on from `offset`, for a message."""
    return printable(content[offset : offset + 20].partition(b"\n")[0].decode(errors="ignore")).rstrip()


def _syntax_error(content: bytes, offset: int) -> FupanError:
    culprit = re.compile(rb"\S").search(content, offset)
    if not culprit:
        return FupanError(
            f"it is not sound SGF (it ends in the middle of a game, on line {line_of(content, offset)})"
        )
    start = culprit.start()
    return FupanError(f"it is not sound SGF (line {line_of(content, start)}, at '{excerpt(content, start)}')")
