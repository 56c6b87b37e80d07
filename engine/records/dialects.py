"""What a record means by its colours and its points. That depends on who wrote it."""

import re
from dataclasses import dataclass
from typing import Self

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.notation import PLAIN_COLUMNS
from fupan.engine.games.rules import Rules
from fupan.engine.records.headers import SWAPS, first_moves, is_little_golem_hex, unlisted_handicap
from fupan.engine.records.komi import stated_komi
from fupan.engine.records.nodes import Node
from fupan.engine.records.results import is_unreadable
from fupan.engine.records.rule_names import stated_rule_set
from fupan.engine.records.syntax import Warn, keep_quiet
from fupan.engine.records.writing import sgf_move
from fupan.engine.system.errors import FupanError, printable


@dataclass(frozen=True)
class Dialect:
    """How one record writes its colours and its moves."""

    rules: Rules
    little_golem: bool
    """Hex with two-letter points, in which White moves first and joins top to bottom."""
    swap_is_of_sides: bool
    """The stone stays, whatever the swap is called: so it was for HexGui up to 0.9, and for old benzene."""
    unlisted_handicap: tuple[int, ...] = ()
    """The points of Black's stones, where the record gives only their number."""
    states_komi: bool = False
    states_rule_set: bool = False
    result: str = ""
    """RE, in whichever node of the main line it is."""

    @classmethod
    def of(cls, root: Node, rules: Rules, warn: Warn = keep_quiet) -> Self:
        """`root` is the record's header."""
        old_hexgui = re.match(r"HexGui:0\.[0-9](?![0-9])", root.text("AP").strip())
        letters = [letter for letter, _ in first_moves(root)[1:]]
        swapper_moves_again = letters[0] == letters[1] if len(letters) == 2 else bool(old_hexgui)
        result = root.text("RE")
        if is_unreadable(result):
            warn(f"RE[{printable(result[:40])}] names no winner that Fupan can make out")
        return cls(
            rules,
            is_little_golem_hex(root),
            swapper_moves_again,
            unlisted_handicap(root, rules, warn),
            states_komi=rules.game.default_komi is not None and stated_komi(root, keep_quiet) is not None,
            states_rule_set=rules.game.has_rule_sets and stated_rule_set(root) is not None,
            result=result,
        )

    def colour(self, letter: str) -> int:
        return BLACK if (letter == "B") != self.little_golem else WHITE

    def letter(self, colour: int) -> str:
        return "B" if self.colour("B") == colour else "W"

    def format_move(self, move: int) -> str:
        if not self.little_golem:
            return sgf_move(self.rules, move)
        row, column = self.rules.board.coordinates(move)
        return "swap" if move == self.rules.extra else PLAIN_COLUMNS[column] + PLAIN_COLUMNS[row]

    def move(self, word: str) -> int | None:
        """None for what changes nothing on the board."""
        if word in ("resign", "forfeit", "swap-sides") or (word in SWAPS and self.swap_is_of_sides):
            return None
        if word in self.rules.game.actions:
            return self.rules.parse_move(word)
        if word in self._names_of_the_extra_move():
            return self.rules.extra
        if word in ("", "pass"):
            return None
        if not self.rules.game.steps:
            return self.rules.move_along([self._point(word)])
        if not word.isalpha():
            return self.rules.parse_move(word)
        if len(word) == 2:
            return self.rules.move_along([self._point(word)])
        move = self.rules.move_along([self._point(word[:2]), self._point(word[2:])])
        if move is None:
            raise FupanError(f"[{word}] is not a move in {self.rules.name}")
        return move

    def _names_of_the_extra_move(self) -> tuple[str, ...]:
        game = self.rules.game
        if game.extra_move != "pass":
            return SWAPS
        # Where points are two letters, pa and ps are points.
        return ("", "tt", "pass") if game.go_coordinates else ("", "tt", "pass", "pa", "ps")

    def points(self, text: str) -> list[int]:
        """Those of one point, or of a rectangle given as two corners."""
        word = "".join(text.lower().split())
        if not word:
            return []
        rows, columns = zip(*map(self._point, word.split(":", 1)), strict=True)
        return [
            self.rules.board.point(row, column)
            for row in range(min(rows), max(rows) + 1)
            for column in range(min(columns), max(columns) + 1)
        ]

    def _point(self, word: str) -> tuple[int, int]:
        """The row and column of two letters, as in dd, or of a point's own name, as in d4."""
        board = self.rules.board
        if re.fullmatch("[a-z]{2}", word):
            column = ord(word[0]) - ord("a")
            row = ord(word[1]) - ord("a")
            if board.has(row, column):
                return row, column
        elif word[-1:].isdigit():
            point = self.rules.notation.move(word)
            if point is not None and point < board.points:
                return board.coordinates(point)
        raise FupanError(f"[{printable(word[:20])}] is not a point on a board of size {self.rules.size}")
