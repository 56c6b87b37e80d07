"""The board before play: its size, its options and handicaps."""

from dataclasses import replace

import numpy as np

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.go_handicap import most_star_points, star_points
from fupan.engine.games.position import Position
from fupan.engine.system.errors import IllegalMoveError
from fupan.gtp.commands.call import Call, command
from fupan.gtp.protocol import GtpError, parse_integer, parse_number


@command("boardsize", "rectangular_boardsize")
def boardsize(call: Call, width: str, height: str | None = None) -> None:
    """`rectangular_boardsize` is KataGo's name for it with two numbers, which Sabaki looks for."""
    game = call.rules.game
    size = (
        parse_integer(width) if height is None else game.size_of(parse_integer(width), parse_integer(height))
    )
    if size is None or (height is None and size not in game.sizes):
        raise GtpError("unacceptable size")
    _clear(call, size)


@command("clear_board")
def clear_board(call: Call) -> None:
    _clear(call, call.rules.size)


def _clear(call: Call, size: int) -> None:
    call.session.new_game(Position(replace(call.rules, size=size, swap=call.session.swap)))


@command("komi")
def komi(call: Call, points: str) -> None:
    """Controllers made for Go send it in every game."""
    number = parse_number(points)
    if call.rules.game.default_komi is not None:
        call.session.board.set_rules(replace(call.rules, komi=number))


@command("get_komi")
def get_komi(call: Call) -> str:
    return str(call.rules.komi)


@command("param_game")
def param_game(call: Call, name: str | None = None, value: str | None = None) -> str:
    """MoHex's way of switching the swap rule."""
    if name is None:
        return f"[bool] allow_swap {int(call.session.swap)}"
    if name.lower() != "allow_swap" or value not in ("0", "1"):
        raise GtpError("syntax error: expected allow_swap and 0 or 1")
    call.session.board.set_rules(replace(call.rules, swap=value == "1"))
    call.session.swap = value == "1"
    return ""


def _check_handicap(call: Call, count: int, most: int) -> None:
    if call.position.stones().any():
        raise GtpError("board not empty")
    if not 2 <= count <= most:
        raise GtpError("invalid number of stones")


def _place_handicap(call: Call, points: list[int]) -> str:
    stones = np.zeros(call.rules.points, np.int8)
    stones[points] = BLACK
    call.session.board.start(Position.from_stones(call.rules, stones, WHITE))
    return " ".join(map(call.rules.format_move, points))


@command("fixed_handicap")
def fixed_handicap(call: Call, stones: str) -> str:
    count = parse_integer(stones)
    _check_handicap(call, count, most_star_points(call.rules.size))
    return _place_handicap(call, star_points(call.rules.size, count))


@command("place_free_handicap")
def place_free_handicap(call: Call, stones: str) -> str:
    """The star points, then the network's first choices. GTP allows fewer than were asked for."""
    count = parse_integer(stones)
    _check_handicap(call, count, call.rules.points - 1)
    position = Position(call.rules)
    for point in star_points(call.rules.size, min(count, most_star_points(call.rules.size))):
        position.play(point, BLACK)
    while len(position.moves) < min(count, call.rules.points // 2) and not position.over:
        position.to_move = BLACK
        logits = np.where(position.legal_mask(), call.network(position.state).logits[0], -np.inf)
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
    distinct = len(set(points)) == len(points)
    if not (distinct and 0 < len(points) < call.rules.points and max(points) < call.rules.points):
        raise GtpError("bad vertex list")
    _place_handicap(call, points)
