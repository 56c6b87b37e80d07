"""The engine's end of GTP."""

import os
import sys
from contextlib import suppress
from functools import partial
from typing import BinaryIO

from fupan.gtp.channel import END, Channel
from fupan.gtp.settings import EngineSettings


def serve(settings: EngineSettings, incoming: BinaryIO, outgoing: BinaryIO) -> None:
    """Answer commands until `quit` or the end of the input."""
    channel = Channel(incoming, outgoing)
    # The channel is already answering `name` and its like while these load.
    from fupan.gtp.agent import Agent
    from fupan.gtp.commands import Call, execute

    agent = Agent(settings)
    if (first := channel.waiting()) is None or (first is not END and first.name != "quit"):
        agent.warm_up()
    for command, arrived in channel.requests():
        channel.answer(command, partial(execute, Call(agent, channel, command, arrived)))
        if command.name == "quit":
            return
        if command.name.endswith(("genmove", "genmove_analyze")):
            agent.ponder(stop=lambda: channel.waiting() is not None)


def serve_stdio(settings: EngineSettings) -> None:
    """The same on this process's standard streams. Whatever else is printed goes to stderr."""
    sys.stdout.flush()
    incoming, outgoing = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(2, 1)
    with suppress(BrokenPipeError), outgoing:
        serve(settings, incoming, outgoing)
