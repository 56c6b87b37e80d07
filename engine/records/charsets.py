"""The text of an SGF file. It is decoded before it is parsed, since half a character can look like `]`."""

import codecs
import re
from contextlib import suppress

from fupan.engine.system.errors import FupanError
from fupan.engine.system.files import decode_text

# Files that declare the name on the left are written by programs that mean the one on the right.
SUPERSETS = {
    "gb2312": "gb18030",
    "gbk": "gb18030",
    "big5": "cp950",
    "shift_jis": "cp932",
    "euc_kr": "cp949",
    "iso8859-1": "cp1252",
}


def _declared(content: bytes) -> str | None:
    if found := re.search(rb"(?<![A-Z])CA\s*\[\s*([\w .:-]{1,40}?)\s*\]", content):
        with suppress(LookupError):
            name = codecs.lookup(found[1].decode()).name
            return SUPERSETS.get(name, name)
    return None


def _oddness(text: str, charset: str) -> float:
    """The share of the characters beyond ASCII that everyday text in `charset` would not hold."""
    wide = [character for character in text if not character.isascii()]
    if charset == "cp1252":  # Accents come singly, among plain letters.
        return sum(
            map(len, re.findall(r"[^\x00-\x7f]{3,}|(?<![A-Za-z])[^\x00-\x7f]{2}(?![A-Za-z])", text))
        ) / len(wide)
    # Each standard keeps its punctuation and its commonest characters in one or two runs of codes.
    everyday = {
        "gb18030": [(0xA1A1, 0xA3FE), (0xB0A1, 0xD7F9)],
        "cp950": [(0xA140, 0xA343), (0xA440, 0xC67E)],
        "cp932": [(0x8140, 0x8396), (0x889F, 0x9872)],
        "cp949": [(0xA1A1, 0xA3FE), (0xB0A1, 0xC8FE)],
    }[charset]
    lowest_second_byte = 0xA1 if charset in ("gb18030", "cp949") else 0x40
    codes = [int.from_bytes(character.encode(charset, "replace")) for character in wide]
    usual = sum(
        code & 255 >= lowest_second_byte and any(low <= code <= high for low, high in everyday)
        for code in codes
    )
    inside_words = len(re.findall(r"(?<=[a-z])[^\x00-\x7f]|[^\x00-\x7f](?=[a-z])", text))
    return 1 - (usual - inside_words) / len(wide)


def decode_record(content: bytes, charset: str | None = None) -> tuple[str, str | None]:
    """The text, and the character set if it had to be guessed. `charset` overrides the file's own."""
    if charset:
        try:
            return content.decode(charset), None
        except (LookupError, UnicodeError) as error:
            raise FupanError(f"it cannot be read as {charset}") from error
    if b"\0" in content[:2] and not content.startswith(b"\0\0"):
        content = (codecs.BOM_UTF16_BE if content[0] == 0 else codecs.BOM_UTF16_LE) + content
    with suppress(UnicodeError):  # Other bytes are hardly ever valid UTF-8, whatever a stale CA says.
        return decode_text(content), None
    if declared := _declared(content):
        with suppress(UnicodeError, LookupError):
            return content.decode(declared), None
    readings = {}
    # Korean comes before Chinese, since all its everyday codes are everyday Chinese too, but not the reverse.
    for guess in ("cp949", "gb18030", "cp932", "cp950", "cp1252"):
        with suppress(UnicodeError):
            readings[guess] = content.decode(guess)
    oddness = {
        guess: _oddness(text[:100_000] + "é"[: text[:100_000].isascii()], guess)
        for guess, text in readings.items()
    }
    if not oddness or oddness[best := min(oddness, key=oddness.__getitem__)] > 0.5:
        raise FupanError("its character set is unclear; save it as UTF-8, or name the set in a CA property")
    return readings[best], best
