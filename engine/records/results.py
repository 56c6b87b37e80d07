"""Who won, by a result in SGF's form or in words."""

import re

DRAW = "0"
DRAWS = re.compile(r"(0|draw|jigo|和棋?|持碁|ジゴ|무승부|빅)$", re.IGNORECASE)
UNKNOWN = re.compile(r"\?*$|void|unknown|unfinished", re.IGNORECASE)
PLAIN = re.compile(r"(B|W)(?:LACK|HITE)?\s*(?:\+|WINS|$)", re.IGNORECASE)
LETTERS = {"black": "B", "黑": "B", "黒": "B", "흑": "B", "white": "W", "白": "W", "백": "W"}
_COLOUR = "|".join(LETTERS)
IN_WORDS = re.compile(
    rf"(?P<colour>{_COLOUR}) (?:(?!{_COLOUR}).){{0,20}}?"
    r"(?: win|won|胜|勝|승 | (?P<loses> lose|lost|resign|负|負|패 ) )",
    re.VERBOSE | re.IGNORECASE,
)


def winning_letter(result: str) -> str | None:
    """B, W, DRAW, or None if the result names no winner."""
    result = result.strip()
    if DRAWS.match(result):
        return DRAW
    if found := PLAIN.match(result):
        return found[1].upper()
    if found := IN_WORDS.search(result):
        letter = LETTERS[found["colour"].lower()]
        return {"B": "W", "W": "B"}[letter] if found["loses"] else letter
    return None


def is_unreadable(result: str) -> bool:
    """Whether it says something, other than that there is no result, and names no winner."""
    return winning_letter(result) is None and not UNKNOWN.match(result.strip())
