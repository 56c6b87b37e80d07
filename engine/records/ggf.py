"""Othello in GGF, as NBoard and the GGS server write it. It is like SGF, with all of a game in one node."""

import re
from collections.abc import Iterator

from fupan.engine.records.nodes import Node
from fupan.engine.records.othello_strings import set_up
from fupan.engine.records.syntax import Warn
from fupan.engine.records.writing import game_tree
from fupan.engine.system.errors import FupanError, printable

GGF_START = re.compile(r"\(\s*;\s*(?=GM\[(?:Othello|Reversi)\])", re.IGNORECASE)
GAME = re.compile(r"(?P<properties>(?:\s*+[A-Za-z]{1,8}+\[[^\]]*+\])*+)\s*+(?P<end>;?\s*+\))?")
PROPERTY = re.compile(r"([A-Za-z]+)\[([^\]]*)\]")
SGF_NAMES = {"PB": "PB", "PW": "PW", "RB": "BR", "RW": "WR", "PC": "PC", "DT": "DT"}
RESULT = re.compile(r"([-+]?[0-9]{1,3}(?:\.[0-9]{0,9})?)(?::([a-z]))?")
"""Black's margin, and how the game ended if it was not played out."""


def ggf_games(text: str, warn: Warn) -> Iterator[Node | FupanError]:
    """Each game, or why it cannot be read."""
    for game in GGF_START.split(text)[1:]:
        try:
            yield _game(game, warn)
        except FupanError as fault:
            yield fault


def _game(text: str, warn: Warn) -> Node:
    found = GAME.match(text)
    assert found  # Each of its parts may be missing.
    if not found["end"]:
        raise FupanError(f"it is not sound GGF (after '{printable(found['properties'][-20:])}')")
    properties = [(name.upper(), value.strip()) for name, value in PROPERTY.findall(found["properties"])]
    header = dict(properties)
    kind = header.get("TY", "")
    if "a" in kind:
        raise FupanError(f"TY[{printable(kind[:20])}] is anti-Othello, which Fupan does not play")
    if "k" in kind:
        warn("its result includes a komi, which Othello here does not have")
    if "BO" not in header:
        raise FupanError("it has no BO, which gives the board in GGF")
    marks = "".join(header["BO"].split()).lstrip("0123456789")
    kept = {SGF_NAMES[name]: value for name, value in header.items() if name in SGF_NAMES}
    root = node = game_tree(set_up(marks[:-1], marks[-1:]), kept | {"RE": _result(header.get("RE", "?"))})
    for name, value in properties:
        if name in ("B", "W"):
            node = node.add_child().set(name, value.partition("/")[0].lower())  # A score may follow.
    return root


def _result(text: str) -> str:
    found = RESULT.fullmatch(text)
    if not found:
        return text
    margin = float(found[1])
    if not margin:
        return "0"
    how = {"r": "R", "t": "T"}.get(found[2], f"{abs(margin):g}")
    return f"B+{how}" if margin > 0 else f"W+{how}"
