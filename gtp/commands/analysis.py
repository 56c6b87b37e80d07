"""Live analysis, in Leela Zero's form and in KataGo's."""

import math
import time
from collections.abc import Sequence
from itertools import islice

import numpy as np

from fupan.engine.search import Candidate
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import IllegalMoveError
from fupan.gtp.commands.call import COLOURS, Call, command, parse_colour
from fupan.gtp.commands.playing import generate
from fupan.gtp.protocol import GtpError, parse_integer, parse_number

SWITCHES = ("ownershipstdev", "movesownership", "movesownershipstdev", "pvvisits", "pvedgevisits", "rootinfo")
"""KataGo's other options, which are accepted and have no effect."""


class Analysis:
    """One stream of `info` lines."""

    def __init__(self, call: Call, arguments: Sequence[str]) -> None:
        self._call = call
        self._kata = call.command.name.startswith("kata")
        words = [word.lower() for word in arguments]
        colour = COLOURS[words.pop(0)] if words and words[0] in COLOURS else call.position.to_move
        if words and not words[0][0].isalpha():
            words.insert(0, "interval")
        self.position = call.session.board.turn_of(colour)
        self.allowed: Array | None = None
        self._interval = 1.0
        self._most_moves = self.position.rules.moves
        self._ownership = ""  # what ends each line
        self._read_options(words)
        self._due = time.monotonic() + self._interval

    def _read_options(self, words: list[str]) -> None:
        rest = iter(words)
        for key in rest:
            match key, list(islice(rest, 3 if key in ("avoid", "allow") else 1)):
                case "interval", [centiseconds]:
                    self._interval = max(parse_number(centiseconds), 1) / 100
                case "maxmoves", [count]:
                    self._most_moves = max(1, parse_integer(count))
                case "ownership", ["true"] if self._kata:
                    owners = self._call.network.ownership(self.position.state)
                    if owners is not None:
                        self._ownership = " ownership " + " ".join(f"{owner:.3f}" for owner in owners[0])
                case "avoid" | "allow", [colour, vertices, depth]:
                    if parse_integer(depth) > 0 and parse_colour(colour) == self.position.to_move:
                        self._restrict(vertices, keep=key == "allow")
                case _, [_] if key in ("minmoves", "ownership", *SWITCHES):
                    pass
                case _:
                    raise GtpError(f"syntax error: cannot read the option {key[:30]}")

    def _restrict(self, vertices: str, keep: bool) -> None:
        """Only the next move is restricted, whatever depth was asked for."""
        rules = self.position.rules
        try:
            moves = [rules.parse_move(name) for name in vertices.split(",") if name not in ("", "resign")]
        except IllegalMoveError as error:
            raise GtpError(f"syntax error: {error}") from error
        named = np.isin(np.arange(rules.moves), moves)
        if self.allowed is None:
            self.allowed = self.position.legal_mask()
        self.allowed &= named if keep else ~named
        if rules.game.extra_move != "pass":
            self.allowed[rules.extra] = False  # The search never swaps.
        if not self.allowed.any():
            raise GtpError("no legal move is left to analyse")

    @property
    def possible(self) -> bool:
        """Whether there is a move to search for."""
        return not self.position.over or self.position.rules.game.resumable

    def report(self) -> None:
        candidates = self._call.session.thinker.candidates(self._most_moves)
        lines = [self._info(order, candidate) for order, candidate in enumerate(candidates)]
        self._call.channel.stream(" ".join(lines) + self._ownership)
        self._due = time.monotonic() + self._interval

    def report_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.report()

    def _info(self, order: int, candidate: Candidate) -> str:
        name = self.position.rules.format_move
        winrate = candidate.winrate
        lower_bound = max(0, winrate - math.sqrt(winrate * (1 - winrate) / candidate.visits))
        shares = {"winrate": winrate, "prior": candidate.prior, "lcb": lower_bound}
        fields = [
            f"{key} {share:.6f}" if self._kata else f"{key} {round(10000 * share)}"
            for key, share in shares.items()
        ]
        if self._kata:
            fields += [f"{key} {candidate.score:.2f}" for key in ("scoreMean", "scoreLead")]
        head = f"info move {name(candidate.move)} visits {candidate.visits}"
        return " ".join([head, *fields, f"order {order} pv", *map(name, candidate.line)])


@command("lz-analyze", "kata-analyze")
def analyze(call: Call, *arguments: str) -> None:
    analysis = Analysis(call, arguments)
    call.channel.open_stream(call.command)
    if analysis.possible:
        for _ in call.session.thinker.steps(analysis.position, allowed=analysis.allowed):
            if call.channel.waiting():
                break
            analysis.report_if_due()
        analysis.report()
    while not call.channel.waiting():  # The result is proven or the tree is full, but the stream stays open.
        time.sleep(0.01)


@command("lz-genmove_analyze", "kata-genmove_analyze")
def genmove_analyze(call: Call, *arguments: str) -> str:
    analysis = Analysis(call, arguments)
    call.channel.open_stream(call.command)

    def stop() -> bool:
        analysis.report_if_due()
        return call.channel.interrupted()

    move = generate(call, analysis.position.to_move, stop, analysis.allowed)
    if analysis.possible:
        analysis.report()
    return f"play {move}"
