"""What a record means by its header, its colours and its points. That depends on who wrote it."""

import re
from dataclasses import dataclass
from typing import Self

from fupan.engine.games import GAMES
from fupan.engine.games.game import BLACK, WHITE, Game
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.notation import PLAIN_COLUMNS
from fupan.engine.games.rules import Rules
from fupan.engine.records.nodes import Node
from fupan.engine.records.rule_names import stated_rule_set
from fupan.engine.records.writing import sgf_move
from fupan.engine.system.errors import FupanError, printable

SGF_SIZES = {"go": 19, "hex": 11, "othello": 8}
"""What SGF assumes where there is no SZ."""

SWAPS = ("swap", "swap-pieces")


def written_moves(node: Node) -> list[tuple[str, str]]:
    """A node's moves, each as its colour's letter and its text in lower case."""
    return [
        (name, "".join(node.text(name).lower().split())) for name in node.properties if name in ("B", "W")
    ]


def _first_moves(root: Node) -> list[tuple[str, str]]:
    return [move for node in root.main_line()[:10] for move in written_moves(node)][:3]


def _is_little_golem_hex(root: Node) -> bool:
    """It omits GM, which would mean Go."""
    moves = _first_moves(root)
    if root.properties.keys() & {"GM", "KM", "AB"} or not moves or moves[0][0] != "W":
        return False
    named = root.text("EV").lower().startswith("hex") or "littlegolem" in root.text("SO").lower()
    return named or any(word in SWAPS for _, word in moves)


def game_of(root: Node) -> Game | None:
    """None for a game that Fupan does not know."""
    if _is_little_golem_hex(root):
        return GAMES["hex"]
    number = _number(root, "GM") or GAMES["go"].sgf_number
    return next((game for game in GAMES.values() if game.sgf_number == number), None)


def _number(root: Node, name: str) -> float | None:
    text = root.text(name).strip().replace(",", ".")
    if not text:
        return None
    if not re.fullmatch(r"[-+]?([0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9})", text):
        raise FupanError(f"{name}[{printable(text[:20])}] is not a number")
    return float(text)


def _size_of(root: Node, game: Game) -> int | None:
    """SZ is one number, or the columns and the rows. None if the record leaves it to the game."""
    sides = [side.strip() for side in root.text("SZ").split(":") if side.strip()]
    if not sides:
        return SGF_SIZES.get(game.name)
    if all(re.fullmatch("[0-9]{1,4}", side) for side in sides):
        numbers = [int(side) for side in sides]
        for size in game.sizes:
            board = game.board(size)
            if numbers == [board.columns, board.rows]:
                return size
        if len(set(numbers)) == 1:
            return numbers[0]
    written = printable(root.text("SZ")[:20])
    raise FupanError(f"SZ[{written}] is not the size of a square board, nor of another that {game.name} has")


def _komi_of(root: Node) -> float:
    komi = _number(root, "KM") or 0.0
    if abs(komi) >= 100 and komi % 25 == 0:  # Fox counts in hundredths: of stones, if that gives quarters.
        komi /= 50 if komi % 50 else 100
    return komi


def rules_of(root: Node, rule_set: RuleSet | None = None) -> Rules:
    """In Go, `rule_set` takes the place of the record's own."""
    game = game_of(root)
    if game is None:
        raise FupanError(f"GM[{root.text('GM').strip()}] is none of {', '.join(GAMES)}")
    size = _size_of(root, game)
    komi = None if game.default_komi is None else _komi_of(root)
    if not game.has_rule_sets:
        return Rules.of(game.name, size, komi)
    return Rules.of(game.name, size, komi, rule_set=rule_set or stated_rule_set(root))


@dataclass(frozen=True)
class Dialect:
    """How one record writes its colours and its moves."""

    rules: Rules
    little_golem: bool
    """Hex with two-letter points, in which White moves first and joins top to bottom."""
    swap_is_of_sides: bool
    """The stone stays, whatever the swap is called: so it was for HexGui up to 0.9, and for old benzene."""

    @classmethod
    def of(cls, root: Node, rules: Rules) -> Self:
        old_hexgui = re.match(r"HexGui:0\.[0-9](?![0-9])", root.text("AP").strip())
        letters = [letter for letter, _ in _first_moves(root)[1:]]
        swapper_moves_again = letters[0] == letters[1] if len(letters) == 2 else bool(old_hexgui)
        return cls(rules, _is_little_golem_hex(root), swapper_moves_again)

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
        if word in self._names_of_the_extra_move():
            return self.rules.extra
        if word in ("", "pass"):
            return None
        if not self.rules.game.steps:
            return self.rules.move_along([self._point(word)])
        if not word.isalpha():
            return self.rules.parse_move(word)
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
