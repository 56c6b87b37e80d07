"""The Go servers' own formats: Tygem's GIB and WBaduk's NGF. Both servers count by territory."""

import re
from collections.abc import Mapping

from fupan.engine.games.go_handicap import most_star_points, star_points
from fupan.engine.games.notation import PLAIN_COLUMNS
from fupan.engine.records.nodes import Node
from fupan.engine.records.results import winning_letter
from fupan.engine.records.syntax import Warn
from fupan.engine.system.errors import FupanError, printable

GIB_START = re.compile(r"\s*\\HS\s")
GIB_FIELD = re.compile(r"\\\[([A-Z]+)=(.*)\\\]")
GIB_RESULTS = {0: "B+{:g}", 1: "W+{:g}", 3: "B+R", 4: "W+R", 7: "B+T", 8: "W+T"}
GIB_TAGS = {"G": "GONGJE", "W": "GRLT", "Z": "ZIPSU", "D": "DUM"}
"""GAMETAG repeats some of GAMEINFOMAIN's numbers under shorter names, and older files have only those."""

NGF_MOVE = re.compile(r"PM[A-Z]{2}([BW])([A-Z])([A-Z])[A-Z]{0,2}")


def _root(size: int, handicap: int, header: Mapping[str, str]) -> Node:
    root = Node()
    for name, text in {"FF": "4", "GM": "1", "SZ": str(size), "RU": "Japanese", **header}.items():
        if text:
            root.set(name, text)
    if handicap > max(1, most_star_points(size)):
        raise FupanError(f"there are no fixed places for a handicap of {handicap} on size {size}")
    if handicap > 1:
        stones = [_point(*divmod(point, size)) for point in star_points(size, handicap)]
        root.set("HA", str(handicap)).set("AB", *stones)
    return root


def _point(row: int, column: int) -> str:
    return PLAIN_COLUMNS[column] + PLAIN_COLUMNS[row]


def _with_moves(root: Node, moves: list[tuple[str, str]]) -> Node:
    node = root
    for letter, point in moves:
        node = node.add_child().set(letter, point)
    return root


def _date(text: str) -> str:
    found = re.search(r"([0-9]{4})\D{0,2}([0-9]{1,2})\D{0,2}([0-9]{1,2})", text)
    return f"{found[1]}-{found[2]:0>2}-{found[3]:0>2}" if found else ""


def _fault(number: int, line: str, cause: str) -> FupanError:
    return FupanError(f"line {number}, '{printable(line[:30])}', {cause}")


def read_gib(text: str, warn: Warn) -> Node:
    """A header of named fields, and then between \\GS and \\GE a command a line."""
    lines = [line.strip() for line in text.splitlines()]
    if "\\GS" not in lines:
        raise FupanError("it begins as Tygem's GIB, but has no \\GS, which comes before the moves")
    start = lines.index("\\GS") + 1
    fields = {found[1]: found[2] for line in lines[:start] if (found := GIB_FIELD.fullmatch(line))}
    numbers = _gib_numbers(fields)
    size = numbers.get("LINE", 19)
    handicap = 0
    moves: list[tuple[str, str]] = []
    for number, line in enumerate(lines[start:], start + 1):
        match line.split():
            case ["\\GE"]:
                break
            case ["INI", _, _, stones, *_] if stones.isdecimal() and not moves:
                handicap = int(stones)
            case ["STO", _, _, "1" | "2" as colour, column, row] if (column + row).isdecimal():
                if max(int(row), int(column)) >= min(size, len(PLAIN_COLUMNS)):
                    raise _fault(number, line, "is off the board")
                moves.append(("B" if colour == "1" else "W", _point(int(row), int(column))))
            case ["SKI", *_]:
                black_moved = moves[-1][0] == "B" if moves else handicap > 1
                moves.append(("W" if black_moved else "B", ""))
            case ["INI" | "STO", *_]:
                raise _fault(number, line, "is not sound GIB")
            case [command, *_] if not command.isdecimal():
                warn(f"passing over line {number}, '{printable(line[:30])}', which is no move")
    else:
        warn("it has no \\GE, so it may have been cut short")
    if numbers.get("DUM"):
        warn(f"its DUM of {numbers['DUM']} is left out of the komi")
    return _with_moves(_root(size, handicap, _gib_header(fields, numbers)), moves)


def _gib_numbers(fields: Mapping[str, str]) -> dict[str, int]:
    tagged = re.findall(r"(?:^|,)\s*([GWZD])(-?[0-9]{1,6})(?=,|$)", fields.get("GAMETAG", ""))
    named = re.findall(r"([A-Z]+):(-?[0-9]{1,6})(?=,|$)", fields.get("GAMEINFOMAIN", ""))
    return {GIB_TAGS.get(name, name): int(digits) for name, digits in [*tagged, *named]}


def _gib_header(fields: Mapping[str, str], numbers: Mapping[str, int]) -> dict[str, str]:
    """Komi and the margin are in tenths of a point."""
    header = {
        "KM": f"{numbers['GONGJE'] / 10:g}" if "GONGJE" in numbers else "",
        "RE": GIB_RESULTS.get(numbers.get("GRLT", -1), "").format(numbers.get("ZIPSU", 0) / 10),
        "DT": _date(fields.get("GAMEDATE", "")),
        "GN": fields.get("GAMENAME", ""),
        "PC": fields.get("GAMEPLACE", ""),
    }
    for letter, colour in ("B", "BLACK"), ("W", "WHITE"):
        player = fields.get(f"GAME{colour}NAME", "").strip()
        ranked = re.fullmatch(r"(.*)\(([^()]*)\)", player)
        header[f"P{letter}"] = ranked[1].strip() if ranked else player
        header[f"{letter}R"] = ranked[2] if ranked else ""
    return header


def is_ngf(beginning: str) -> bool:
    """It has no mark of its own but the moves after its header."""
    has_move = any(NGF_MOVE.fullmatch(line.strip().upper()) for line in beginning.splitlines())
    return has_move and "(;" not in beginning


def read_ngf(text: str, warn: Warn) -> Node:
    """A header whose lines are known by their order, and then a move a line."""
    lines = [line.strip() for line in text.lstrip("\r\n").splitlines()]
    is_old = lines[0].startswith("GI")
    size, handicap, komi, count = (
        _ngf_number(lines, number) for number in ((7, 8, 10, 11) if is_old else (2, 6, 8, 12))
    )
    header = _old_ngf_header(lines) if is_old else _ngf_header(lines)
    header["KM"] = f"{komi + 0.5 if komi.is_integer() and not handicap else komi:g}"  # Its half goes unsaid.
    moves = []
    for number, line in enumerate(lines, 1):
        if number > 11 and line.upper().startswith("PM"):
            moves.append(_ngf_move(number, line, int(size)))
    if len(moves) != count:
        warn(f"it has {len(moves)} moves, where its header says {count:g}")
    return _with_moves(_root(int(size), int(handicap), header), moves)


def _ngf_number(lines: list[str], number: int) -> float:
    line = lines[number - 1] if number <= len(lines) else ""
    found = re.fullmatch(r"(?:GI)?(-?[0-9]{1,4}(?:\.[0-9])?)", line)
    if not found:
        raise _fault(number, line, "should be a number in WBaduk's NGF")
    return float(found[1])


def _ngf_header(lines: list[str]) -> dict[str, str]:
    title, _, white, black, place, _, _, _, date, _, result = lines[:11]
    header = {"GN": title, "PC": place, "DT": _date(date), "RE": _ngf_result(result)}
    for letter, player in ("B", black), ("W", white):
        name, *rank = player.rsplit(maxsplit=1) or [""]
        header |= {f"P{letter}": name, f"{letter}R": "".join(rank)}
    return header


def _old_ngf_header(lines: list[str]) -> dict[str, str]:
    """Each line begins with GI. Nothing says which player had which colour."""
    title, first, second, _, _, date = (line.removeprefix("GI") for line in lines[:6])
    return {"GN": title, "GC": f"{first}\n{second}".strip(), "DT": _date(date)}


def _ngf_result(words: str) -> str:
    letter = winning_letter(words)
    if letter not in ("B", "W"):
        return words
    margin = re.search(r"resign|time|[0-9]+(?:\.[0-9])?", words.lower())
    how = margin[0] if margin else ""
    return f"{letter}+{ {'resign': 'R', 'time': 'T'}.get(how, how) }"


def _ngf_move(number: int, line: str, size: int) -> tuple[str, str]:
    """Rows and columns count from B, and AA is a pass."""
    found = NGF_MOVE.fullmatch(line.upper())
    if not found:
        raise _fault(number, line, "is not a move in WBaduk's NGF")
    column, row = (ord(letter) - ord("B") for letter in found.group(2, 3))
    if column == row == -1:
        return found[1], ""
    if not all(0 <= each < min(size, len(PLAIN_COLUMNS)) for each in (row, column)):
        raise _fault(number, line, "is off the board")
    return found[1], _point(row, column)
