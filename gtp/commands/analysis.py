"""Live analysis, in Leela Zero's form and in KataGo's."""

import time
from collections.abc import Sequence
from dataclasses import replace
from itertools import islice
from typing import Any

from fupan.engine.play.analysis import Analysis
from fupan.engine.play.restriction import Restriction
from fupan.engine.search import Candidate
from fupan.engine.system.errors import IllegalMoveError
from fupan.gtp.commands.call import COLOURS, Call, command, parse_colour
from fupan.gtp.commands.playing import generate
from fupan.gtp.protocol import GtpError, parse_boolean, parse_integer, parse_number
from fupan.gtp.reports import Extras, Fields, Report, lower_bound

EXTRAS = {
    "ownership": "ownership",
    "ownershipstdev": "ownership_stdev",
    "movesownership": "moves_ownership",
    "movesownershipstdev": "moves_ownership_stdev",
    "pvvisits": "pv_visits",
    "pvedgevisits": "pv_edge_visits",
    "noresultvalue": "no_result_value",
}
"""The field of `Extras` that each option sets."""
MOVES_MAPS = {"ownership": "movesOwnership", "ownershipStdev": "movesOwnershipStdev"}
"""A line has no nesting, so a move's maps are named apart from the position's."""


class Options:
    """The arguments of an analysis command."""

    def __init__(self, call: Call, arguments: Sequence[str]) -> None:
        words = [word.lower() for word in arguments]
        colour = COLOURS[words.pop(0)] if words and words[0] in COLOURS else call.position.to_move
        if words and not words[0][0].isalpha():
            words.insert(0, "interval")
        self.position = call.session.board.turn_of(colour)
        self.restriction = Restriction(self.position)
        self.interval = 1.0
        self.least_moves = 0
        self.most_moves = self.position.rules.moves
        self.root_info = False
        self.extras = Extras()
        rest = iter(words)
        for key in rest:
            self._read(key, list(islice(rest, 3 if key in ("avoid", "allow") else 1)))
        if not self.restriction.leaves_a_move:
            raise GtpError("no legal move is left to analyse")

    def _read(self, key: str, values: list[str]) -> None:
        match key, values:
            case "interval", [centiseconds]:
                self.interval = max(parse_number(centiseconds), 1) / 100
            case "minmoves", [count]:
                self.least_moves = parse_integer(count)
            case "maxmoves", [count]:
                self.most_moves = max(1, parse_integer(count))
            case "avoid", [colour, vertices, depth]:
                self.restriction.avoid(parse_colour(colour), self._moves(vertices), parse_integer(depth))
            case "allow", [colour, vertices, depth]:
                self.restriction.allow(parse_colour(colour), self._moves(vertices), parse_integer(depth))
            case "rootinfo", [switch]:
                self.root_info = parse_boolean(switch)
            case _, [switch] if key in EXTRAS:
                self.extras = replace(self.extras, **{EXTRAS[key]: parse_boolean(switch)})
            case _:
                raise GtpError(f"syntax error: cannot read the option {key[:30]}")

    def _moves(self, vertices: str) -> list[int]:
        names = [name for name in vertices.split(",") if name not in ("", "resign")]
        try:
            return list(map(self.position.rules.parse_move, names))
        except IllegalMoveError as error:
            raise GtpError(f"syntax error: {error}") from error


class Stream:
    """The `info` lines of one command."""

    def __init__(self, call: Call, options: Options) -> None:
        self._call = call
        self._options = options
        position = options.position
        self.possible = not position.over or position.rules.game.resumable
        """Whether there is a move to search for."""
        self._analysis = Analysis(position, call.session.thinker, call.network)
        self._due = time.monotonic() + options.interval
        call.channel.open_stream(call.command)

    def report(self) -> None:
        write = self._katago_line if self._call.command.name.startswith("kata") else self._leela_line
        self._call.channel.stream(write(self._candidates()))
        self._due = time.monotonic() + self._options.interval

    def report_if_due(self) -> None:
        if time.monotonic() >= self._due:
            self.report()

    def _candidates(self) -> list[Candidate]:
        options = self._options
        candidates = self._analysis.candidates(options.most_moves)
        missing = min(options.least_moves, options.most_moves) - len(candidates)
        if missing > 0:
            candidates += self._analysis.untried(missing, options.restriction)
        return candidates

    def _leela_line(self, candidates: list[Candidate]) -> str:
        name = self._options.position.rules.format_move
        infos = []
        for order, candidate in enumerate(candidates):
            shares = {"winrate": candidate.winrate, "prior": candidate.prior, "lcb": lower_bound(candidate)}
            fields: Fields = {"move": name(candidate.move), "visits": candidate.visits}
            fields |= {key: round(10000 * share) for key, share in shares.items()}
            infos.append({"info": fields | {"order": order, "pv": list(map(name, candidate.line))}})
        return _words(infos)

    def _katago_line(self, candidates: list[Candidate]) -> str:
        report = Report(self._analysis, self._options.extras, self._options.position.to_move)
        parts: list[Fields] = []
        for fields in report.move_infos(candidates):
            parts.append({"info": {MOVES_MAPS.get(key, key): value for key, value in fields.items()}})
        if self._options.root_info:
            parts.append({"rootInfo": report.root_info()})
        if maps := report.ownership():
            parts.append(maps)
        return _words(parts)


def _words(value: Any) -> str:
    """Keys and values in a row. A number has no exponent, and Sabaki tells a share by its decimal point."""
    if isinstance(value, dict):
        return " ".join(f"{key} {_words(item)}" for key, item in value.items())
    if isinstance(value, list):
        return " ".join(map(_words, value))
    return f"{value:f}" if isinstance(value, float) else str(value)


@command("lz-analyze", "kata-analyze")
def analyze(call: Call, *arguments: str) -> None:
    options = Options(call, arguments)
    stream = Stream(call, options)
    thinker = call.session.thinker
    if stream.possible:
        with thinker.barring(options.restriction.bars):
            for _ in thinker.steps(options.position, allowed=options.restriction.allowed, every_move=True):
                if call.channel.waiting():
                    break
                stream.report_if_due()
            stream.report()
    while not call.channel.waiting():  # The result is proven or the tree is full, but the stream stays open.
        time.sleep(0.01)


@command("lz-genmove_analyze", "kata-genmove_analyze")
def genmove_analyze(call: Call, *arguments: str) -> str:
    options = Options(call, arguments)
    stream = Stream(call, options)

    def stop() -> bool:
        stream.report_if_due()
        return call.channel.interrupted()

    with call.session.thinker.barring(options.restriction.bars):
        move = generate(call, options.position.to_move, stop, options.restriction.allowed)
    if stream.possible:
        stream.report()
    return f"play {move}"
