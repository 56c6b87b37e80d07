"""Clocks."""

from dataclasses import replace

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.play.clock import Clock
from fupan.gtp.commands.call import Call, command, parse_colour
from fupan.gtp.protocol import GtpError, parse_number


def _amounts(*words: str) -> list[float]:
    numbers = [parse_number(word) for word in words]
    if any(number < 0 for number in numbers):
        raise GtpError("syntax error: times and counts cannot be negative")
    return numbers


def _set(call: Call, clock: Clock | None) -> None:
    call.session.clocks = {colour: replace(clock) for colour in (BLACK, WHITE)} if clock else {}


@command("time_settings")
def time_settings(call: Call, main_time: str, period_time: str, period_stones: str) -> None:
    main, period, stones = _amounts(main_time, period_time, period_stones)
    if period:
        _set(call, Clock(main, period, int(stones)) if stones >= 1 else None)  # No stones means no limit.
    else:
        _set(call, Clock(main) if main else None)


@command("kgs-time_settings")
def kgs_time_settings(call: Call, system: str, *words: str) -> None:
    match system.lower(), _amounts(*words):
        case "none", []:
            _set(call, None)
        case "absolute", [main]:
            _set(call, Clock(main))
        case "canadian", [main, period, stones] if period and stones:
            _set(call, Clock(main, period, int(stones)))
        case "byoyomi", [main, period, periods] if period and periods:
            _set(call, Clock(main, period, stones=1, counts_periods=True))
        case "canadian" | "byoyomi", [main, _, _]:
            _set(call, Clock(main))
        case _:
            raise GtpError("syntax error: expected none, absolute, byoyomi or canadian, with its numbers")


@command("time_left")
def time_left(call: Call, colour: str, seconds: str, stones: str) -> None:
    side = parse_colour(colour)
    left = max(0, parse_number(seconds))
    count = int(_amounts(stones)[0])
    if side in call.session.clocks or left:  # Some controllers send 0 for a game without a clock.
        call.session.clocks.setdefault(side, Clock(left)).correct(left, count)
