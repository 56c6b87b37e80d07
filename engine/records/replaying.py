"""Playing through a record's main line, with the leniency that real files need."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import lru_cache

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position
from fupan.engine.records.dialects import Dialect
from fupan.engine.records.headers import written_moves
from fupan.engine.records.nodes import Node
from fupan.engine.records.syntax import Warn, keep_quiet
from fupan.engine.system.errors import FupanError, IllegalMoveError

SETUP_PROPERTIES = frozenset({"AB", "AW", "AE"})
PLAYER_LETTERS = {"B": "B", "W": "W", "1": "B", "2": "W"}
"""What PL may say, and the colour's letter that it means."""

# A collection has the same few hundred moves millions of times.
_move_named = lru_cache(maxsize=4096)(Dialect.move)


class Replay:
    """One pass along a main line. The record names each move's colour, so nobody need move in turn."""

    def __init__(self, line: Sequence[Node], dialect: Dialect, warn: Warn = keep_quiet) -> None:
        self.position = Position(dialect.rules)
        if dialect.unlisted_handicap:
            stones = self.position.stones()
            stones.flat[list(dialect.unlisted_handicap)] = BLACK
            self.position = Position.from_stones(dialect.rules, stones, WHITE)
        self.moves_played = 0
        self._line = line
        self._dialect = dialect
        self._warn = warn

    def steps(self) -> Iterator[tuple[int, int]]:
        """Pause before each move is played, giving the index of its node in the line, and the move."""
        try:
            for index, node in enumerate(self._line):
                self._set_up(node)
                for letter, word in written_moves(node):
                    move = _move_named(self._dialect, word)
                    if move is None:
                        continue
                    self._prepare_for(move, self._dialect.colour(letter))
                    yield index, move
                    self._play(move)
                    self.moves_played += 1
        except FupanError as error:
            raise FupanError(f"move {self.moves_played + 1}: {error}") from error

    def finish(self) -> None:
        """All the steps at once."""
        for _ in self.steps():
            pass

    def _set_up(self, node: Node) -> None:
        """Apply the properties that change the board, or the side to move, without a move."""
        if not SETUP_PROPERTIES.isdisjoint(node.properties):
            self._place_stones(node)
        if "PL" in node.properties:
            letter = PLAYER_LETTERS.get(node.text("PL").strip().upper()[:1])
            if letter:
                self.position.to_move = self._dialect.colour(letter)

    def _place_stones(self, node: Node) -> None:
        position = self.position
        stones = position.stones()
        untouched = position.setup is None and not position.moves
        if untouched and "AB" in node.properties and "AW" in node.properties:
            stones[:] = EMPTY  # Othello's four discs are listed, not added to.
        colours = {"AE": EMPTY, "AB": self._dialect.colour("B"), "AW": self._dialect.colour("W")}
        for name, colour in colours.items():
            for text in node.texts(name):
                stones.flat[self._dialect.points(text)] = colour
        if (stones != position.stones()).any():
            is_handicap = not position.moves and BLACK in stones and WHITE not in stones
            to_move = WHITE if is_handicap else position.to_move
            self.position = Position.from_stones(position.rules, stones, to_move)

    def _prepare_for(self, move: int, colour: int) -> None:
        """Make it `colour`'s turn, with any forced pass that the record left out, and allow a swap."""
        position = self.position
        if colour != position.to_move:
            position.pass_if_forced()
            position.to_move = colour
        if move == position.rules.extra and not self._is_pass(move):
            position.set_rules(replace(position.rules, swap=True))

    def _play(self, move: int) -> None:
        try:
            self.position.play(move)
        except IllegalMoveError as error:
            self._excuse(move, error)
            self.position.force(move, self.position.to_move)

    def _excuse(self, move: int, error: IllegalMoveError) -> None:
        """Raise, unless the illegal move is of a kind that sound records hold."""
        position = self.position
        rules = position.rules
        if rules.game.put is None:
            raise error
        if move < rules.points and position.stones().flat[move] != EMPTY:
            raise IllegalMoveError(f"{rules.format_move(move)} is already occupied") from error
        if self._is_pass(move) and position.over:
            return  # Some programs end every game with passes.
        # Go has other rules than ours, and a game that stones only fill up may be played on past its end.
        fills_up = not rules.game.scored and not rules.game.steps
        lenient = rules.game.resumable or (position.over and fills_up)
        if move == rules.extra or not lenient:
            raise error
        self._warn(f"move {self.moves_played + 1}: {error} under our rules; playing it all the same")

    def _is_pass(self, move: int) -> bool:
        rules = self.position.rules
        return move == rules.extra and rules.game.extra_move == "pass"
