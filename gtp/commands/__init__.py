"""The commands that need the engine, a file for each family."""

import inspect

from fupan.gtp.channel import TOO_LONG
from fupan.gtp.commands import analysis, display, parameters, playing, raw, records, rules, setup, timing
from fupan.gtp.commands.call import HANDLERS, Call
from fupan.gtp.identity import IDENTITY
from fupan.gtp.protocol import GtpError
from fupan.gtp.streams import TOO_LONG_MESSAGE

__all__ = [
    "Call",
    "analysis",
    "display",
    "execute",
    "parameters",
    "playing",
    "raw",
    "records",
    "rules",
    "setup",
    "timing",
]


def execute(call: Call) -> str:
    """Run a command, and return the text of its answer."""
    name = call.command.name
    arguments = call.command.arguments
    if call.command is TOO_LONG:
        raise GtpError(TOO_LONG_MESSAGE)
    if name in IDENTITY:
        return IDENTITY[name](arguments)
    if name not in HANDLERS:
        raise GtpError("unknown command")
    try:
        inspect.signature(HANDLERS[name]).bind(call, *arguments)
    except TypeError as error:
        raise GtpError(f"syntax error: {str(error).replace('positional ', '')}") from error
    return HANDLERS[name](call, *arguments) or ""
