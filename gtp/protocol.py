"""The syntax of GTP 2."""

import math
import re
from typing import NamedTuple

from fupan.engine.system.errors import FupanError

MAX_LINE = 1 << 20


class GtpError(FupanError):
    """A command that fails. The message is what follows the question mark."""


class Command(NamedTuple):
    """One line from the controller. `id` is its optional number."""

    id: str
    name: str
    arguments: list[str]


def parse_line(line: str) -> Command | None:
    """None for a line that holds no command."""
    words = re.sub(r"[\x00-\x08\x0a-\x1f\x7f\ufeff]", "", line.partition("#")[0]).split()
    if not words:
        return None
    number = words.pop(0) if re.fullmatch("[0-9]+", words[0]) else ""
    return Command(number, words[0].lower() if words else "", words[1:])


def response(command: Command, text: str, success: bool = True) -> str:
    """The space stays when there is no text, for HexGui. An empty line inside would end the response."""
    return f"{'=' if success else '?'}{command.id} " + re.sub(r"\n\s*\n", "\n", text.rstrip()) + "\n\n"


def parse_integer(word: str) -> int:
    if not re.fullmatch(r"[-+]?[0-9]{1,10}", word):
        raise GtpError("syntax error: expected a whole number")
    return int(word)


def parse_boolean(word: str) -> bool:
    if word.lower() not in ("true", "false"):
        raise GtpError("syntax error: expected true or false")
    return word.lower() == "true"


def parse_number(word: str) -> float:
    try:
        if math.isfinite(number := float(word)):
            return number
    except ValueError:
        pass
    raise GtpError("syntax error: expected a number")
