"""The board before play: its size and options, handicaps, and game records."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.records import read_records, to_sgf
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.engine.system.files import write_atomically
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError, parse_integer, parse_number


@command("boardsize")
def boardsize(call: Call, width: str, height: str | None = None) -> None:
    size = parse_integer(width)
    if size not in call.rules.game.sizes or parse_integer(height or width) != size:
        raise GtpError("unacceptable size")
    _clear(call, size)
    call.agent.warm_up()


@command("clear_board")
def clear_board(call: Call) -> None:
    _clear(call, call.rules.size)


def _clear(call: Call, size: int) -> None:
    call.agent.new_game(Position(replace(call.rules, size=size, swap=call.agent.settings.swap)))


@command("komi")
def komi(call: Call, points: str) -> None:
    """Controllers made for Go send it in every game."""
    number = parse_number(points)
    if call.rules.game.default_komi is not None:
        call.agent.board.set_options(komi=number)


@command("param_game")
def param_game(call: Call, name: str | None = None, value: str | None = None) -> str:
    """MoHex's way of switching the swap rule."""
    if name is None:
        return f"[bool] allow_swap {int(call.agent.settings.swap)}"
    if name.lower() != "allow_swap" or value not in ("0", "1"):
        raise GtpError("syntax error: expected allow_swap and 0 or 1")
    call.agent.board.set_options(swap=value == "1")
    call.agent.settings = replace(call.agent.settings, swap=value == "1")
    return ""


def _check_handicap(call: Call, count: int, most: int) -> None:
    if call.position.stones().any():
        raise GtpError("board not empty")
    if not 2 <= count <= most:
        raise GtpError("invalid number of stones")


def _most_star_points(size: int) -> int:
    return 0 if size < 7 else 4 if size == 7 or size % 2 == 0 else 9


def _star_points(size: int, count: int) -> list[int]:
    """The fixed handicap of GTP 2, section 4.1.1."""
    near, middle = 2 if size < 13 else 3, size // 2
    far = size - 1 - near
    corners = [(far, near), (near, far), (near, near), (far, far)]
    sides = [(middle, near), (middle, far), (far, middle), (near, middle)]
    centre = [(middle, middle)] * (count > 4 and count % 2)
    return [row * size + column for row, column in (corners + sides)[: count - len(centre)] + centre]


def _place_handicap(call: Call, points: list[int]) -> str:
    stones = np.zeros(call.rules.points, np.int8)
    stones[points] = BLACK
    call.agent.board.start(Position.from_stones(call.rules, stones, WHITE))
    return " ".join(map(call.rules.format_move, points))


@command("fixed_handicap")
def fixed_handicap(call: Call, stones: str) -> str:
    _check_handicap(call, count := parse_integer(stones), _most_star_points(call.rules.size))
    return _place_handicap(call, _star_points(call.rules.size, count))


@command("place_free_handicap")
def place_free_handicap(call: Call, stones: str) -> str:
    """The star points, then the network's first choices. GTP allows fewer than were asked for."""
    _check_handicap(call, count := parse_integer(stones), call.rules.points - 1)
    position = Position(call.rules)
    for point in _star_points(call.rules.size, min(count, _most_star_points(call.rules.size))):
        position.play(point, BLACK)
    while len(position.moves) < min(count, call.rules.points // 2) and not position.over:
        position.to_move = BLACK
        logits = np.where(position.legal_mask(), call.agent.network(position.state).logits[0], -np.inf)
        position.play(int(logits[:-1].argmax()))
    return _place_handicap(call, position.moves)


@command("set_free_handicap")
def set_free_handicap(call: Call, *vertices: str) -> None:
    if call.position.stones().any():
        raise GtpError("board not empty")
    try:
        points = [call.rules.parse_move(vertex) for vertex in vertices]
    except IllegalMoveError as error:
        raise GtpError("bad vertex list") from error
    if not 0 < len(set(points)) == len(points) < call.rules.points or max(points) >= call.rules.points:
        raise GtpError("bad vertex list")
    _place_handicap(call, points)


@command("loadsgf")
def loadsgf(call: Call, first: str, *rest: str) -> str:
    """A path may have spaces in it. A number after it asks for the position before that move."""
    words = [first, *rest]
    number = parse_integer(words.pop()) if rest and rest[-1].isdigit() else None
    try:
        record = read_records(" ".join(words))[0]
    except FupanError as error:
        raise GtpError(f"cannot load file: {error}") from error
    if (theirs := record.final.rules).name != call.rules.name:
        raise GtpError(f"cannot load file: it is a game of {theirs.name}, not of {call.rules.name}")
    *earlier, position = [*(turn.before for turn in record.turns), record.final][
        : (number and max(number, 1)) or None
    ]
    komi = theirs.komi if record.root.text("KM").strip() else call.rules.komi
    for each in (*earlier, position):
        each.set_rules(replace(call.rules, size=theirs.size, komi=komi))
    call.agent.new_game(position, earlier)
    call.agent.warm_up()
    return COLOUR_NAMES[position.to_move]


@command("printsgf")
def printsgf(call: Call, *path: str) -> str:
    if path in ((), ("-",)):
        return to_sgf(call.position)
    try:
        write_atomically(Path(" ".join(path)), to_sgf(call.position))
    except (OSError, ValueError) as error:
        raise GtpError(f"cannot write file: {getattr(error, 'strerror', error)}") from error
    return ""
