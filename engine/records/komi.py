"""Komi as people and servers write it."""

import re
import unicodedata
from fractions import Fraction
from itertools import islice

from fupan.engine.records.nodes import Node
from fupan.engine.records.syntax import Warn
from fupan.engine.system.errors import FupanError, printable

AMOUNT = re.compile(
    r"""(?P<sign> [-+]? )
        (?P<whole> [0-9]{1,9} (?: \.[0-9]{0,9} )? (?![0-9/]) | \.[0-9]{1,9} )?
        [ 又]{0,3} (?P<fraction> [0-9]/[1-9] )?
        \s* (?: points? | pts?\.? | moku | 目 | 집 | (?P<stones> 子 | stones? ) )?
        (?P<half> 半 | 반 )?""",
    re.VERBOSE | re.IGNORECASE,
)
SPELLED_OUT = str.maketrans({"½": " 1/2", "¼": " 1/4", "¾": " 3/4", "−": "-", ",": "."})
USUAL_IN_STONES = (2.75, 3.25, 3.5, 3.75)
"""Chinese rules state komi in stones, each of which is worth two points."""
FOX_PROGRAMS = ("foxwq", "SGFC:2.0")


def parse_points(text: str) -> float | None:
    """6.5, 6,5, 6½, 6.5 points, 6目半 or 3又1/4子. None for anything else."""
    plain = " ".join(unicodedata.normalize("NFKC", text.translate(SPELLED_OUT)).split())
    found = AMOUNT.fullmatch(plain)
    if not found or not (found["whole"] or found["fraction"]):
        return None
    amount = float(found["whole"] or 0) + Fraction(found["fraction"] or 0) + (0.5 if found["half"] else 0)
    return amount * (2 if found["stones"] else 1) * (-1 if found["sign"] == "-" else 1)


def _written_komi(header: Node) -> float | None:
    text = header.text("KM").strip()
    if not text:
        return parse_points(header.text("KO"))  # Cyberoro's and Sina's name for it. SGF's own KO is empty.
    komi = parse_points(text)
    if komi is None:
        raise FupanError(f"KM[{printable(text[:20])}] is not a number")
    return komi


def _from_hundredths(hundredths: float) -> float:
    amount = hundredths / 100
    return 2 * amount if amount in USUAL_IN_STONES or amount % 0.5 else amount


def _begins_with_handicap_moves(header: Node) -> bool:
    moves = (letter for node in header.main_line() for letter in "BW" if letter in node.properties)
    return list(islice(moves, 2)) == ["B", "B"]


def stated_komi(header: Node, warn: Warn) -> float | None:
    """In points. None if the record states none."""
    written = _written_komi(header)
    programs = header.texts("AP")
    if not written or any(program.startswith("Fupan:") for program in programs):
        return written
    is_from_fox = any(program in FOX_PROGRAMS for program in programs)
    if is_from_fox and written % 25 == 0:
        komi = _from_hundredths(written)
        if komi > 5 and _begins_with_handicap_moves(header):
            warn(f"KM[{written:g}] is Fox's komi for even games, and this has a handicap; taking 0")
            return 0
        return komi
    if abs(written) >= 100 and written % 25 == 0:
        komi = _from_hundredths(written)
        warn(f"KM[{written:g}] looks like Fox's hundredths; taking {komi:g}")
        return komi
    if written in USUAL_IN_STONES and written % 0.5 and header.text("RU").lower().startswith("chinese"):
        warn(f"KM[{written:g}] looks like a count in stones; taking {2 * written:g} points")
        return 2 * written
    return written
