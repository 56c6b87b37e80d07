"""Clocks."""

import math
from dataclasses import replace

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.play.clock import Clock
from fupan.gtp.commands.call import Call, command, parse_colour
from fupan.gtp.protocol import GtpError, parse_number

SYSTEMS = ("none", "absolute", "byoyomi", "canadian", "fischer", "fischer-capped")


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


@command("kgs-time_settings", "kata-time_settings")
def named_time_settings(call: Call, system: str, *words: str) -> None:
    system = system.lower().replace("byo-yomi", "byoyomi")
    if system == "fischer-capped" and len(words) == 4:
        _set(call, _capped_fischer(*words))
    else:
        _set(call, _clock(system, _amounts(*words)))


def _clock(system: str, amounts: list[float]) -> Clock | None:
    match system, amounts:
        case "none", []:
            return None
        case "absolute", [main]:
            return Clock(main)
        case "canadian", [main, period, stones] if period and stones:
            return Clock(main, period, int(stones))
        case "byoyomi", [main, period, periods] if period and periods:
            return Clock(main, period, stones=1, counts_periods=True)
        case "canadian" | "byoyomi", [main, _, _]:
            return Clock(main)
        case "fischer", [main, increment]:
            return Clock(main, increment=increment)
        case _:
            raise GtpError(f"syntax error: expected one of {', '.join(SYSTEMS)}, with its numbers")


def _capped_fischer(main_time: str, increment_time: str, *caps: str) -> Clock:
    """A negative cap is none."""
    main, increment = _amounts(main_time, increment_time)
    most_left, longest_move = (cap if cap >= 0 else math.inf for cap in map(parse_number, caps))
    return Clock(main, increment=increment, most_left=most_left, longest_move=longest_move)


@command("kata-list_time_settings")
def list_time_settings(call: Call) -> str:
    return " ".join(SYSTEMS)


@command("time_left")
def time_left(call: Call, colour: str, seconds: str, stones: str) -> None:
    side = parse_colour(colour)
    left = max(0, parse_number(seconds))
    count = int(_amounts(stones)[0])
    if side in call.session.clocks or left:  # Some controllers send 0 for a game without a clock.
        call.session.clocks.setdefault(side, Clock(left)).correct(left, count)
