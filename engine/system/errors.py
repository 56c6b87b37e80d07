"""The errors that a user can cause and mend."""

from collections.abc import Iterable
from difflib import get_close_matches


class FupanError(Exception):
    """Bad input. The message is one line that names the cause."""


class IllegalMoveError(FupanError):
    """A move that the rules forbid in this position."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of an error message about an unknown `word`: the nearest known one, or else all of them."""
    known = list(known)
    nearest = get_close_matches(word, known, n=1)
    return f"did you mean {nearest[0]}?" if nearest else f"choose from {', '.join(known) or 'nothing'}"


def printable(text: str) -> str:
    """Somebody else's text, made safe for one line of a terminal or of GTP."""
    return "".join(character if character.isprintable() else " " for character in text)


def first_line(error: BaseException) -> str:
    """Of a library's error, whose message may run to pages."""
    return (str(error).strip() or type(error).__name__).splitlines()[0]
