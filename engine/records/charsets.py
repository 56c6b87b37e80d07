"""The text of an SGF file. It is decoded before it is parsed, since half a character can look like `]`."""

import codecs
import re
from contextlib import suppress
from typing import NamedTuple

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import decode_text

SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "cp950",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "iso8859-1": "cp1252",
}
"""Files that declare the name on the left are written by programs that mean the one on the right."""


class EverydayCodes(NamedTuple):
    """Where a two-byte character set keeps its punctuation and its commonest characters."""

    punctuation: range
    characters: range
    lowest_second_byte: int

    def hold(self, code: int) -> bool:
        in_a_run = code in self.punctuation or code in self.characters
        return in_a_run and code & 0xFF >= self.lowest_second_byte


# The first wins a tie. All of Korean's everyday codes are everyday Chinese too, but not the reverse.
EAST_ASIAN = {
    "cp949": EverydayCodes(range(0xA1A1, 0xA3FF), range(0xB0A1, 0xC8FF), 0xA1),
    "gb18030": EverydayCodes(range(0xA1A1, 0xA3FF), range(0xB0A1, 0xD7FA), 0xA1),
    "cp932": EverydayCodes(range(0x8140, 0x8397), range(0x889F, 0x9873), 0x40),
    "cp950": EverydayCodes(range(0xA140, 0xA344), range(0xA440, 0xC67F), 0x40),
}
WESTERN = "cp1252"

SAMPLE_LENGTH = 100_000
MOST_ODDNESS = 0.5


def decode_record(content: bytes, charset: str | None = None) -> tuple[str, str | None]:
    """The text, and the character set if it had to be guessed. `charset` overrides the file's own."""
    if charset:
        try:
            return content.decode(charset), None
        except (LookupError, UnicodeError) as error:
            raise FupanError(f"it cannot be read as {charset}") from error
    content = _with_byte_order_mark(content)
    with suppress(UnicodeError):  # Other bytes are hardly ever valid UTF-8, whatever a stale CA says.
        return decode_text(content), None
    if declared := _declared(content):
        with suppress(UnicodeError, LookupError):
            return content.decode(declared), None
    guess = _guess(content)
    return content.decode(guess), guess


def _with_byte_order_mark(content: bytes) -> bytes:
    """UTF-16 that lacks the mark shows by the zero byte in its first character."""
    if content.startswith(b"\0\0") or b"\0" not in content[:2]:
        return content
    mark = codecs.BOM_UTF16_BE if content[0] == 0 else codecs.BOM_UTF16_LE
    return mark + content


def _declared(content: bytes) -> str | None:
    """The character set that the file's first CA property means, if Python knows it."""
    found = re.search(rb"(?<![A-Z])CA\s*\[\s*+([\w .:-]{1,40}?)\s*\]", content)
    if not found:
        return None
    try:
        name = codecs.lookup(found[1].decode()).name
    except LookupError:
        return None
    return SUPERSETS.get(name, name)


def _guess(content: bytes) -> str:
    """The character set in which the bytes look most like everyday text."""
    oddness = {}
    for charset in (*EAST_ASIAN, WESTERN):
        with suppress(UnicodeError):
            oddness[charset] = _oddness(content.decode(charset), charset)
    if not oddness or min(oddness.values()) > MOST_ODDNESS:
        raise FupanError("its character set is unclear; save it as UTF-8, or name the set in a CA property")
    return min(oddness, key=lambda charset: oddness[charset])


def _oddness(text: str, charset: str) -> float:
    """The share of the characters beyond ASCII that everyday text in `charset` would not hold."""
    first_wide = re.search(r"[^\x00-\x7f]", text)
    if not first_wide:
        return 1.0
    start = max(0, first_wide.start() - 1)  # The letter before it counts.
    sample = text[start : start + SAMPLE_LENGTH]
    wide = [character for character in sample if not character.isascii()]
    if charset == WESTERN:
        # Accents come singly, among plain letters.
        clusters = re.findall(r"[^\x00-\x7f]{3,}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])", sample)
        return sum(map(len, clusters)) / len(wide)
    codes = [int.from_bytes(character.encode(charset, "replace")) for character in wide]
    rare = [code for code in codes if not EAST_ASIAN[charset].hold(code)]
    inside_words = re.findall(r"(?<=[a-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", sample)
    return (len(rare) + len(inside_words)) / len(wide)
