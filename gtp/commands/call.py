"""What a command's function is given, and the table of those functions."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import TypeVar

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.inference import NetworkEvaluator
from fupan.gtp.channel import Channel
from fupan.gtp.protocol import Command, GtpError
from fupan.gtp.session import Session

COLOURS = {"b": BLACK, "black": BLACK, "w": WHITE, "white": WHITE}

Handler = TypeVar("Handler", bound=Callable[..., str | None])
HANDLERS: dict[str, Callable[..., str | None]] = {}


@dataclass(frozen=True)
class Call:
    """One command, with all that it may act on."""

    session: Session
    channel: Channel
    command: Command

    @property
    def position(self) -> Position:
        return self.session.board.position

    @property
    def rules(self) -> Rules:
        return self.position.rules

    @property
    def network(self) -> NetworkEvaluator:
        return self.session.player.network


def command(*names: str) -> Callable[[Handler], Handler]:
    """Register a function that takes a Call and then the command's arguments."""

    def register(handler: Handler) -> Handler:
        HANDLERS.update(dict.fromkeys(names, handler))
        return handler

    return register


def parse_colour(word: str) -> int:
    if word.lower() not in COLOURS:
        raise GtpError("syntax error: expected a colour")
    return COLOURS[word.lower()]
