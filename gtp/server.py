"""The engine's end of GTP."""

import logging
from functools import partial
from typing import BinaryIO

from fupan.gtp.channel import END, Channel
from fupan.gtp.settings import EngineSettings
from fupan.gtp.streams import standard_streams

log = logging.getLogger(__name__)


def serve(settings: EngineSettings, incoming: BinaryIO, outgoing: BinaryIO) -> None:
    """Answer commands until `quit` or the end of the input."""
    channel = Channel(incoming, outgoing)
    # The channel is already answering `name` and its like while these load.
    from fupan.gtp.commands import Call, execute
    from fupan.gtp.session import Session

    session = Session(settings)
    first = channel.waiting()
    leaving = first is not None and (first is END or first.name == "quit")
    if not leaving:
        session.player.warm_up(session.board.rules)
        log.info("playing with %s", session.player.network.description)
    for command in channel.commands():
        channel.answer(command, partial(execute, Call(session, channel, command)))
        if command.name == "quit":
            return
        if session.ponders and command.name.endswith(("genmove", "genmove_analyze")):
            session.player.ponder(session.board.position, stop=lambda: channel.waiting() is not None)


def serve_stdio(settings: EngineSettings) -> None:
    """The same on this process's standard streams. Whatever else is printed goes to stderr."""
    with standard_streams() as (incoming, outgoing):
        serve(settings, incoming, outgoing)
