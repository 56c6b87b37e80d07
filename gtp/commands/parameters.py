"""The search's settings, under the names of KataGo's parameters."""

import json
from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from fupan.engine.system.errors import suggestion
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError, parse_boolean, parse_number
from fupan.gtp.session import Session

NO_VISIT_LIMIT = 1 << 50
NO_TIME_LIMIT = 1e20
"""How KataGo writes a limit that is not set."""


class Parameter(NamedTuple):
    get: Callable[[Session], float]
    set: Callable[[Session, str], None] | None = None
    """None for one that can be set only to the value that it has."""


def _set_visits(session: Session, word: str) -> None:
    visits = parse_number(word)
    if visits < 1 or not visits.is_integer():
        raise GtpError("syntax error: expected a whole number above 0")
    simulations = int(visits) if visits < NO_VISIT_LIMIT else None
    session.player.settings = replace(session.player.settings, simulations=simulations)


def _set_time(session: Session, word: str) -> None:
    seconds = parse_number(word)
    if seconds <= 0:
        raise GtpError("syntax error: expected a number above 0")
    limit = seconds if seconds < NO_TIME_LIMIT else None
    session.player.settings = replace(session.player.settings, seconds=limit)


def _set_pondering(session: Session, word: str) -> None:
    session.ponders = parse_boolean(word)


_VISITS = Parameter(lambda session: session.player.settings.simulations or NO_VISIT_LIMIT, _set_visits)
PARAMETERS = {
    "maxVisits": _VISITS,
    "maxPlayouts": _VISITS,
    "maxTime": Parameter(lambda session: session.player.settings.seconds or NO_TIME_LIMIT, _set_time),
    "ponderingEnabled": Parameter(lambda session: session.ponders, _set_pondering),
    "numSearchThreads": Parameter(lambda session: session.player.network.threads),
    "playoutDoublingAdvantage": Parameter(lambda _: 0.0),
    "analysisWideRootNoise": Parameter(lambda _: 0.0),
}


def _find(name: str) -> Parameter:
    if name not in PARAMETERS:
        raise GtpError(f"unknown parameter {name[:40]}; {suggestion(name, PARAMETERS)}")
    return PARAMETERS[name]


@command("kata-list-params")
def list_parameters(call: Call) -> str:
    return " ".join(PARAMETERS)


@command("kata-get-param")
def get_parameter(call: Call, name: str) -> str:
    return json.dumps(_find(name).get(call.session))


@command("kata-set-param")
def set_parameter(call: Call, name: str, value: str) -> None:
    parameter = _find(name)
    if parameter.set:
        parameter.set(call.session, value)
    elif parse_number(value) != parameter.get(call.session):
        raise GtpError(f"{name} is {parameter.get(call.session):g} and cannot be changed")
