"""What a record means by its header, its colours and its points. That depends on who wrote it."""

import re
from dataclasses import dataclass
from typing import Self

from fupan.engine.errors import FupanError, printable
from fupan.engine.games import GAMES
from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.records.nodes import Node
from fupan.engine.records.writing import sgf_move
from fupan.engine.rules import PLAIN_COLUMNS, Rules

SGF_SIZES = {"go": 19, "hex": 11, "othello": 8}
"""What SGF assumes where there is no SZ."""


def _is_little_golem_hex(root: Node) -> bool:
    return "GM" not in root.properties and bool(re.search(r"hex", root.text("EV") + root.text("GC"), re.I))


def _number(root: Node, name: str) -> float | None:
    if not (text := root.text(name).strip().replace(",", ".")):
        return None
    if not re.fullmatch(r"[-+]?([0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9})", text):
        raise FupanError(f"{name}[{printable(text[:20])}] is not a number")
    return float(text)


def rules_of(root: Node) -> Rules:
    number = 11 if _is_little_golem_hex(root) else _number(root, "GM") or 1
    game = next((game for game in GAMES.values() if game.sgf_number == number), None)
    if game is None:
        raise FupanError(f"GM[{number:g}] is none of {', '.join(GAMES)}")
    sides = {side.strip() for side in root.text("SZ").split(":")} - {""}
    if len(sides) > 1 or not all(re.fullmatch("[0-9]{1,4}", side) for side in sides):
        raise FupanError(f"SZ[{printable(root.text('SZ')[:20])}] is not the size of a square board")
    size = int(sides.pop()) if sides else SGF_SIZES.get(game.name)
    if game.default_komi is None:
        return Rules.of(game.name, size)
    komi = _number(root, "KM") or 0.0
    if abs(komi) >= 100 and komi % 25 == 0:  # Fox counts in hundredths: of stones, if that gives quarters.
        komi /= 50 if komi % 50 else 100
    return Rules.of(game.name, size, komi)


@dataclass(frozen=True)
class Dialect:
    rules: Rules
    little_golem: bool
    """Hex with two-letter points, in which White moves first and joins top to bottom."""
    swap_is_of_sides: bool
    """HexGui wrote swap-pieces for a change of sides up to version 0.9."""

    @classmethod
    def of(cls, root: Node, rules: Rules) -> Self:
        old_hexgui = re.match(r"HexGui:0\.[0-9](?![0-9])", root.text("AP").strip())
        return cls(rules, _is_little_golem_hex(root), bool(old_hexgui))

    def colour(self, letter: str) -> int:
        return BLACK if (letter == "B") != self.little_golem else WHITE

    def letter(self, colour: int) -> str:
        return "B" if self.colour("B") == colour else "W"

    def format_move(self, move: int) -> str:
        if not self.little_golem:
            return sgf_move(self.rules, move)
        row, column = divmod(move, self.rules.size)
        return "swap" if move == self.rules.points else PLAIN_COLUMNS[column] + PLAIN_COLUMNS[row]

    def move(self, text: str) -> int | None:
        """None for what changes nothing on the board."""
        word = "".join(text.lower().split())
        if word in ("resign", "forfeit", "swap-sides") or (word == "swap-pieces" and self.swap_is_of_sides):
            return None
        if self.rules.game.extra_move != "pass" and word in ("", "pass"):
            return None
        names = (
            ("", "tt", "pass", "pa", "ps")
            if self.rules.game.extra_move == "pass"
            else ("swap", "swap-pieces")
        )
        if word in names and not (word in ("pa", "ps") and self.rules.game.go_coordinates):
            return self.rules.points
        row, column = self._point(word)
        return row * self.rules.size + column

    def points(self, text: str) -> list[int]:
        """Those of one point, or of a rectangle given as two corners."""
        if not (word := "".join(text.lower().split())):
            return []
        rows, columns = zip(*map(self._point, word.split(":", 1)), strict=True)
        span = range(min(columns), max(columns) + 1)
        return [row * self.rules.size + column for row in range(min(rows), max(rows) + 1) for column in span]

    def _point(self, word: str) -> tuple[int, int]:
        numbered = "" if self.rules.game.go_coordinates else "|[0-9]{1,2}"
        if found := re.fullmatch(f"([a-z])([a-z]{numbered})", word):
            row, column = int(found[2]) - 1 if found[2].isdigit() else ord(found[2]) - 97, ord(found[1]) - 97
            if 0 <= row < self.rules.size and column < self.rules.size:
                return row, column
        raise FupanError(f"[{printable(word[:20])}] is not a point on a board of size {self.rules.size}")
