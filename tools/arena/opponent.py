"""A player that is another program, spoken to over GTP."""

import math
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.games.rules import Rules
from fupan.engine.play.players import RESIGN, Player
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.gtp.client import EngineFailure, GtpClient
from fupan.gtp.protocol import GtpError


@dataclass(frozen=True)
class Program:
    """How to start a program, and its dialect."""

    command: Sequence[str]
    """`{seed}` in an argument stands for a number that differs between copies."""
    greeting: Sequence[str] = ()
    """Sent before each game."""
    timeout: float = 120
    go_style: bool = False
    hears_forced_passes: bool = True
    has_clock: bool = True
    swaps_sides: bool = False
    """Its swap leaves the stone where it is, so it is told the mirrored position instead."""
    solver: str = ""
    """A command that, given the colour to move, names the winner under best play."""


class Opponent(Player):
    capacity = 1

    def __init__(self, name: str, program: Program, rules: Rules, clock: float | None, seed: int) -> None:
        super().__init__()
        self.seed([seed])
        self._program, self._clock = program, clock if program.has_clock else None
        self._rules = replace(rules, go_style=program.go_style)
        self._client: GtpClient | None = None
        self._known: Position | None = None  # what is on the program's board
        try:
            self.prepare()
        except EngineFailure as failure:
            self.close()
            raise FupanError(f"{name} cannot play {rules.name} on size {rules.size}: {failure}") from failure

    def prepare(self) -> None:
        """Have the program running and its board empty, so that starting it costs none of its time."""
        self._known = None
        if self._client is None:
            seed = str(self.rng.integers(1, 1 << 31))
            command = [word.replace("{seed}", seed) for word in self._program.command]
            self._client = GtpClient(command, max(self._program.timeout, 60))
            self._ask("protocol_version")
        for line in (f"boardsize {self._rules.size}", "clear_board", *self._program.greeting):
            self._ask(line)
        if self._rules.game.default_komi is not None:
            self._ask(f"komi {self._rules.komi:g}")
        if self._clock:
            self._offer(f"time_settings {math.ceil(self._clock)} 0 0")
        self._client.timeout = max(self._program.timeout, self._clock or 0)
        self._known = Position(self._rules)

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

    def _show(self, position: Position) -> None:
        """Bring the program's board up to `position`."""
        rules = self._rules
        if self._program.swaps_sides and position.moves[1:2] == [rules.extra]:
            row, column = divmod(position.moves[0], rules.size)
            position, later = Position(rules), position.moves[2:]
            position.force(column * rules.size + row, WHITE)
            for move in later:
                position.play(move)
        if self._known is None or not position.continues(self._known):
            self.prepare()
        assert self._known
        for ply in range(len(self._known.moves), len(position.moves)):
            move, colour = position.moves[ply], position.colours[ply]
            command = f"play {COLOUR_NAMES[colour]} {rules.format_move(move)}"
            if move != rules.extra or rules.name != "othello":
                self._ask(command)
            elif self._program.hears_forced_passes:
                self._offer(command)
            self._known.force(move, colour)

    def choose(self, positions: list[Position], seconds_left: float | None = None) -> list[int]:
        (position,) = positions
        colour = COLOUR_NAMES[position.to_move]
        self._show(position)
        if self._clock and seconds_left is not None:
            self._offer(f"time_left {colour} {int(seconds_left)} 0")
        if (answer := self._ask(f"genmove {colour}").lower()) == "resign":
            return [RESIGN]
        try:
            move = self._rules.parse_move("swap-pieces" if answer.startswith("swap") else answer)
            position.copy().play(move)
        except IllegalMoveError as error:
            raise EngineFailure("illegal", str(error)) from error
        assert self._known
        self._known.force(move, position.to_move)
        return [move]

    def proven_winner(self, position: Position) -> int | None:
        """The verdict of a fresh copy's solver, if the program has one and it finishes."""
        if not self._program.solver:
            return None
        try:
            self._show(position)
            verdict = self._ask(f"{self._program.solver} {COLOUR_NAMES[position.to_move]}")
        except EngineFailure:
            self.close()
            return None
        return {"black": BLACK, "white": WHITE}.get(verdict.lower())

    def close(self) -> None:
        client, self._client, self._known = self._client, None, None
        if client:
            client.close()
