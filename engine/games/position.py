"""A game in progress, as Python code sees it."""

import copy
import hashlib
from collections.abc import Iterable, Sequence
from typing import Self

import numpy as np

from fupan.engine.games import dispatch, game_played_in
from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go_ko import MAIN_PHASE
from fupan.engine.games.go_rules import MOST_LENIENT
from fupan.engine.games.hosting import HostedGame
from fupan.engine.games.layout import heading, text_rows
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled
from fupan.engine.system.errors import FupanError, IllegalMoveError

COLOUR_NAMES = {BLACK: "black", WHITE: "white"}
SYMBOLS = {BLACK: "X", WHITE: "O", EMPTY: "."}


@compiled
def _start(state: Array) -> None:
    dispatch.start(state[0])


@compiled
def _set_up(state: Array, stones: Array) -> None:
    for point in range(len(stones)):
        dispatch.put(state[0], point, np.int64(stones[point]))


@compiled
def _play(state: Array, move: int, cleanup: bool) -> None:
    dispatch.play_refereed(state[0], move)
    if cleanup:
        dispatch.begin_cleanup(state[0])


@compiled
def _mark_legal(state: Array, mask: Array) -> None:
    dispatch.mark_legal(state[0], mask)


@compiled
def _mark_sensible(states: Array, masks: Array) -> None:
    for row in range(len(states)):
        dispatch.mark_sensible(states[row], masks[row])


@compiled
def _score(state: Array) -> float:
    return float(dispatch.score(state[0]))


@compiled
def _write_stones(state: Array, stones: Array) -> None:
    dispatch.write_stones(state[0], stones)


@compiled
def _write_owners(state: Array, owners: Array) -> None:
    dispatch.write_owners(state[0], owners)


@compiled
def _write_marks(state: Array, marks: Array) -> None:
    dispatch.write_marks(state[0], marks)


@compiled
def _play_all(state: Array, moves: Array, movers: Array) -> None:
    for ply in range(len(moves)):
        movers[ply] = state[0].to_move
        dispatch.play(state[0], moves[ply])


def move_count(states: Array) -> int:
    """How many moves have a number in the game and size of `states`."""
    return game_played_in(states).moves(int(states["size"][0]))


def sensible_moves(states: Array) -> Array:
    """[states, moves]: those that a search considers."""
    masks = np.zeros((len(states), move_count(states)), np.bool_)
    _mark_sensible(states, masks)
    return masks


def stack(positions: Sequence["Position"]) -> Array:
    """The positions' states as one batch."""
    # Joining bytes is far faster than concatenating records.
    joined = bytearray().join(position.state.tobytes() for position in positions)
    return np.frombuffer(joined, positions[0].state.dtype)


class Position:
    """The moves played so far under some rules, and the state that they lead to."""

    def __init__(self, rules: Rules, moves: Iterable[int | str] = (), cleanup: bool = False) -> None:
        self.rules = rules
        self.cleanup = cleanup
        """Whether Go under territory scoring goes on after two passes, as in self-play and searches."""
        self.setup: Array | None = None
        """The stones before the first move, where they are not the game's own."""
        self._rewind()
        for move in moves:
            self.play(move)

    @classmethod
    def from_stones(cls, rules: Rules, stones: Array, to_move: int = BLACK) -> Self:
        """`stones` is [row, column] of BLACK, EMPTY and WHITE."""
        if rules.game.put is None:
            raise FupanError(f"a position in {rules.name} cannot be set up; give the moves that lead to it")
        position = cls(rules)
        position.setup = np.array(stones, np.int8).reshape(rules.board.shape)
        position._rewind()
        position.to_move = to_move
        return position

    @classmethod
    def from_legal_moves(cls, rules: Rules, moves: Sequence[int]) -> Self:
        """Far quicker than checking each, for moves that self-play has made."""
        if moves and not 0 <= min(moves) <= max(moves) < rules.moves:
            raise ValueError("a move is off the board")
        position = cls(rules, cleanup=True)
        movers = np.empty(len(moves), np.int64)
        _play_all(position.state, np.array(moves, np.int64), movers)
        position.moves = list(moves)
        position.colours = movers.tolist()
        return position

    def _rewind(self) -> None:
        self.moves: list[int] = []
        self.colours: list[int] = []
        """Who made each of the moves."""
        self.state = np.zeros(1, self.rules.state)
        for name, value in self.rules.options.items():
            self.state[name] = value
        _start(self.state)
        if self.setup is not None:
            _set_up(self.state, self.setup.ravel())

    @property
    def to_move(self) -> int:
        return int(self.state["to_move"][0])

    @to_move.setter
    def to_move(self, colour: int) -> None:
        if self.rules.game.put is None and colour != self.to_move:
            raise IllegalMoveError(f"it is {COLOUR_NAMES[self.to_move]}'s turn")
        self.state["to_move"] = colour

    @property
    def over(self) -> bool:
        return bool(self.state["over"][0])

    @property
    def in_cleanup(self) -> bool:
        """Whether the game has gone on past the passes at which it would end for people."""
        return self.rules.game.has_rule_sets and bool(self.state["phase"][0] != MAIN_PHASE)

    @property
    def last_point(self) -> int | None:
        """Where the last move left its stone or piece."""
        return self.rules.point_of(self.moves[-1]) if self.moves else None

    def legal_mask(self) -> Array:
        mask = np.zeros(self.rules.moves, np.bool_)
        if not self.over or self.rules.game.resumable:
            _mark_legal(self.state, mask)
        return mask

    def legal_moves(self) -> list[int]:
        """Empty once the game is over."""
        return [] if self.over else list(np.flatnonzero(self.legal_mask()).tolist())

    def play(self, move: int | str, colour: int | None = None) -> None:
        """Play a move, by number or by name, for the side to move unless `colour` says otherwise."""
        move = self.rules.parse_move(move) if isinstance(move, str) else int(move)
        if not self.rules.has_name(move):
            raise IllegalMoveError(f"move {move} is off the board")
        in_turn = self.to_move
        colour = colour or in_turn
        self.to_move = colour
        if not self.legal_mask()[move]:
            self.to_move = in_turn
            raise IllegalMoveError(f"{self.rules.format_move(move)} is illegal for {COLOUR_NAMES[colour]}")
        self.force(move, colour)

    def is_legal_under_some_rules(self, move: int) -> bool:
        """Whether any of Go's rule sets lets the side to move make `move`."""
        lenient = self.copy()
        lenient.state["rule_set"] = MOST_LENIENT.record
        return bool(lenient.legal_mask()[move])

    def force(self, move: int, colour: int) -> None:
        """Play a move on an empty point without asking the rules, as a record under other rules may need."""
        self.to_move = colour
        _play(self.state, move, self.cleanup)
        self.moves.append(move)
        self.colours.append(colour)

    def pass_if_forced(self) -> None:
        """In a game where a pass is never a choice, records and programs often leave it out."""
        if not self.rules.game.resumable and self.legal_moves() == [self.rules.extra]:
            self.play(self.rules.extra)

    def forget_passes(self) -> None:
        """Where passes end a game that may be resumed, go on as if there had been none."""
        if self.rules.game.resumable:
            self.state["passes"] = 0
            self.state["over"] = False

    def play_at_random(self, count: int, rng: np.random.Generator) -> None:
        """Make up to `count` random moves, passing only when forced and stopping short of the game's end."""
        for _ in range(count):
            moves = self.legal_moves()
            on_the_board = [move for move in moves if move != self.rules.extra]
            self.play(rng.choice(on_the_board or moves))
            if self.over:
                self.undo()
                return

    def undo(self) -> None:
        if not self.moves:
            raise IllegalMoveError("there is no move to take back")
        self._replay(len(self.moves) - 1, to_move=self.colours[-1])

    def _replay(self, count: int, to_move: int) -> None:
        """Start again, and make the first `count` moves."""
        kept = list(zip(self.moves[:count], self.colours[:count], strict=True))
        self._rewind()
        for move, colour in kept:
            self.force(move, colour)
        self.to_move = to_move

    def set_rules(self, rules: Rules) -> None:
        """Change the options in mid-game. The game and the size must stay."""
        if rules.swap != self.rules.swap:
            self.state["swap"] = rules.swap and self.setup is None
        other_rule_set = rules.rule_set != self.rules.rule_set
        self.rules = rules
        self.state["komi"] = rules.komi
        if other_rule_set:
            self._replay(len(self.moves), self.to_move)

    def copy(self) -> Self:
        twin = copy.copy(self)
        twin.state = self.state.copy()
        twin.moves = self.moves.copy()
        twin.colours = self.colours.copy()
        return twin

    def continues(self, earlier: "Position") -> bool:
        """Whether this is `earlier`, or the same game some moves on."""
        length = len(earlier.moves)
        same_start = self.rules == earlier.rules and np.array_equal(self.setup, earlier.setup)  # type: ignore[arg-type]
        return (
            same_start and self.moves[:length] == earlier.moves and self.colours[:length] == earlier.colours
        )

    def stones(self) -> Array:
        """[row, column] of BLACK, EMPTY and WHITE, from the top left."""
        stones = np.empty(self.rules.points, np.int8)
        _write_stones(self.state, stones)
        return stones.reshape(self.rules.board.shape)

    def owners(self) -> Array:
        """[row, column]: the colour that each point counts for as the board stands."""
        owners = np.empty(self.rules.points, np.int8)
        _write_owners(self.state, owners)
        return owners.reshape(self.rules.board.shape)

    def marks(self) -> Array:
        """[row, column]: the sum of the flags of each point's marks, which `Game.marks` lists."""
        marks = np.zeros(self.rules.points, np.uint8)
        if self.rules.game.marks:
            _write_marks(self.state, marks)
        return marks.reshape(self.rules.board.shape)

    def symbols(self) -> dict[tuple[int, int], str]:
        """By row and column, for the points that a mark shows otherwise than by their colour."""
        stones = self.stones()
        marks = self.marks()
        symbols: dict[tuple[int, int], str] = {}
        for flag, mark in self.rules.game.marks.items():
            for row, column in np.argwhere(marks & flag).tolist():
                if symbol := mark.symbol(stones[row, column]):
                    symbols.setdefault((row, column), symbol)
        return symbols

    def own_picture(self) -> str | None:
        """That of a game which draws itself."""
        game = self.rules.game
        return game.node_at(self.state).picture if isinstance(game, HostedGame) else None

    def score(self) -> float:
        """Black's lead as the board stands. In Hex: 1, -1, or 0 while nobody has won."""
        return _score(self.state)

    def winner(self) -> int:
        """BLACK, WHITE, or EMPTY for a draw."""
        return int(np.sign(self.score()))

    def result(self) -> str:
        """As the board stands, in the form that GTP and SGF share: B+3.5, W+ in Hex, or 0."""
        score = self.score()
        if not score:
            return "0"
        winner = "B" if score > 0 else "W"
        margin = f"{abs(score):g}" if self.rules.game.scored else ""
        return f"{winner}+{margin}"

    def key(self) -> str:
        """Equal for equal stones, marks and side to move, by whatever order of moves."""
        game = self.rules.game
        seen = self.stones().tobytes() + bytes([self.to_move + 1])
        if game.marks:
            seen += self.marks().tobytes()
        if isinstance(game, HostedGame):
            seen += game.node_at(self.state).own_planes.tobytes()
        return hashlib.blake2b(seen, digest_size=8).hexdigest()

    def __str__(self) -> str:
        if picture := self.own_picture():
            return picture
        board = self.rules.board
        stones = self.stones()
        symbols = self.symbols()
        lines = [heading(self.rules)]
        for row, (before, columns, after) in enumerate(text_rows(self.rules)):
            marks = [
                symbols.get((row, column), SYMBOLS[stones[row, column]]) if board.has(row, column) else " "
                for column in columns
            ]
            lines.append(before + " ".join(marks) + after)
        return "\n".join(filter(None, lines))
