"""A player that is another program, spoken to over GTP."""

import logging
import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.go_rules import DEFAULT
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.players import RESIGN, Player
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.gtp.client import EngineFailure, GtpClient
from fupan.gtp.protocol import GtpError

log = logging.getLogger(__name__)

SECONDS_TO_START = 60
"""The least that a program gets for its answers before a game."""


@dataclass(frozen=True)
class Program:
    """How to start a program, and its dialect."""

    command: Sequence[str]
    """`{seed}` in an argument stands for a number that differs between copies."""
    greeting: Sequence[str] = ()
    """Sent before each game."""
    timeout: float = 120
    """Seconds to wait for an answer."""
    go_style: bool = False
    """It names the points as Go does, whatever the game."""
    hears_forced_passes: bool = True
    """It is told of a pass in Othello, where other programs pass by themselves."""
    has_clock: bool = True
    """It understands `time_settings` and `time_left`."""
    swaps_sides: bool = False
    """Its swap leaves the stone where it is, so it is told the mirrored position instead."""
    solver: str = ""
    """A command that, given the colour to move, names the winner under best play."""
    knows_rule_set: bool = False
    """Its command or its greeting gives it Go's rules. Another is offered any but the default ones."""


class Opponent(Player):
    """A running copy of a program. After `close`, it starts again when it is next needed."""

    capacity = 1

    def __init__(self, name: str, program: Program, rules: Rules, clock: float | None, seed: int) -> None:
        super().__init__()
        self.seed([seed])
        self._name = name
        self._program = program
        self._offers_rule_set = rules.rule_set != DEFAULT and not program.knows_rule_set
        self._clock = clock if program.has_clock else None
        self._rules = replace(rules, go_style=program.go_style)
        self._client: GtpClient | None = None
        self._board: Position | None = None  # what the program has been told
        try:
            self.prepare()
        except EngineFailure as failure:
            self.close()
            raise FupanError(f"{name} cannot play {rules.name} on size {rules.size}: {failure}") from failure

    def prepare(self) -> None:
        """Have the program running and its board empty, so that starting it costs none of its time."""
        self._board = None
        client = self._client or self._start()
        self._ask(f"boardsize {self._rules.gtp_size}")
        self._ask("clear_board")
        for command in self._program.greeting:
            self._ask(command)
        if self._offers_rule_set:
            self._offer_rule_set(client)
        if self._rules.game.default_komi is not None:
            self._ask(f"komi {self._rules.komi:g}")
        if self._clock:
            self._offer(f"time_settings {math.ceil(self._clock)} 0 0")
        client.timeout = max(self._program.timeout, self._clock or 0)
        self._board = Position(self._rules)

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        (position,) = positions
        colour = COLOUR_NAMES[position.to_move]
        board = self._show(position)
        if self._clock and seconds_left is not None:
            self._offer(f"time_left {colour} {int(seconds_left)} 0")
        answer = self._ask(f"genmove {colour}").lower()
        if answer == "resign":
            return [RESIGN]
        move = self._legal_move(answer, position)
        board.force(move, position.to_move)
        return [move]

    def proven_winner(self, position: Position) -> int | None:
        """The verdict of the program's solver, if it has one and that finishes."""
        if not self._program.solver:
            return None
        try:
            self._show(position)
            verdict = self._ask(f"{self._program.solver} {COLOUR_NAMES[position.to_move]}")
        except EngineFailure:
            self.close()
            return None
        return {"black": BLACK, "white": WHITE}.get(verdict.lower())

    def dead_stones(self, position: Position) -> Array | None:
        """The game is over, so a program that fails now only loses its say."""
        try:
            self._show(position)
            assert self._client
            listed = self._client.ask("final_status_list dead").split()
            points = [self._rules.parse_move(vertex) for vertex in listed]
        except EngineFailure:
            self.close()
            return None
        except (GtpError, IllegalMoveError):
            return None
        stones = position.stones()
        named = np.isin(np.arange(stones.size), points).reshape(stones.shape)
        return np.asarray(named & (stones != EMPTY))

    def close(self) -> None:
        client = self._client
        self._client = None
        self._board = None
        if client:
            client.close()

    def _start(self) -> GtpClient:
        seed = str(self.rng.integers(1, 1 << 31))
        command = [word.replace("{seed}", seed) for word in self._program.command]
        client = GtpClient(command, max(self._program.timeout, SECONDS_TO_START))
        self._client = client
        self._ask("protocol_version")
        return client

    def _ask(self, command: str) -> str:
        assert self._client
        try:
            return self._client.ask(command)
        except GtpError as error:
            raise EngineFailure("refusal", f"it refused {command!r}: {error}") from error

    def _offer(self, command: str) -> None:
        """Send a command that a sound program may refuse."""
        assert self._client
        with suppress(GtpError):
            self._client.ask(command)

    def _offer_rule_set(self, client: GtpClient) -> None:
        command = f"kata-set-rules {self._rules.rule_set}"
        try:
            client.ask(command)
        except GtpError:
            self._offers_rule_set = False
            log.warning(
                "%s refused %r, so its own command line must give it those rules", self._name, command
            )

    def _show(self, position: Position) -> Position:
        """Bring the program's board up to `position`, and return that board."""
        if self._program.swaps_sides:
            position = self._without_the_swap(position)
        if self._board is None or not position.continues(self._board):
            self.prepare()
        board = self._board
        assert board
        for ply in range(len(board.moves), len(position.moves)):
            self._tell(position.moves[ply], position.colours[ply])
            board.force(position.moves[ply], position.colours[ply])
        return board

    def _tell(self, move: int, colour: int) -> None:
        command = f"play {COLOUR_NAMES[colour]} {self._rules.format_move(move)}"
        is_forced_pass = self._rules.name == "othello" and move == self._rules.extra
        if not is_forced_pass:
            self._ask(command)
        elif self._program.hears_forced_passes:
            self._offer(command)

    def _without_the_swap(self, position: Position) -> Position:
        """If a game of Hex has a swap, the same game as though White had begun with the mirrored stone."""
        rules = self._rules
        if len(position.moves) < 2 or position.moves[1] != rules.extra:
            return position
        row, column = divmod(position.moves[0], rules.size)
        mirrored = Position(rules)
        mirrored.force(column * rules.size + row, WHITE)
        for move, colour in zip(position.moves[2:], position.colours[2:], strict=True):
            mirrored.force(move, colour)
        return mirrored

    def _legal_move(self, answer: str, position: Position) -> int:
        """The move that the program's answer names. Programs have several words for the swap."""
        name = "swap-pieces" if answer.startswith("swap") else answer
        try:
            move = self._rules.parse_move(name)
            position.copy().play(move)
        except IllegalMoveError as error:
            raise EngineFailure("illegal", str(error)) from error
        return move
