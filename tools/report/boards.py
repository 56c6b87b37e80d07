"""A position as SVG."""

import html
from collections.abc import Sequence

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.geometry import Board
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.games.rules import Rules

ROW_HEIGHT = 3**0.5 / 2
"""Of a hexagonal board, whose points are one unit apart."""
HEXAGON = [
    (down / 3, right / 3) for down, right in ((-2, 1), (-1, 2), (1, 1), (2, -1), (1, -2), (-1, -1), (-2, 1))
]
"""Once around a cell, in rows and columns from its centre."""

Place = tuple[float, float]
"""A row and a column, which need not be whole."""


def _xy(board: Board, row: float, column: float) -> tuple[float, float]:
    return (column + row / 2, row * ROW_HEIGHT) if board.hexagonal else (column, row)


def _polyline(board: Board, corners: list[Place], style: str) -> str:
    points = " ".join("{:.2f},{:.2f}".format(*_xy(board, *corner)) for corner in corners)
    return f'<polyline class="{style}" points="{points}"/>'


def _outline(board: Board, margin: float) -> list[Place]:
    """The corners, clockwise from the top left, `margin` beyond the outermost points."""
    bottom = board.rows - 1 + margin
    right = board.columns - 1 + margin
    return [(-margin, -margin), (-margin, right), (bottom, right), (bottom, -margin)]


def _hexagons(board: Board) -> list[str]:
    return [
        _polyline(board, [(row + down, column + right) for down, right in HEXAGON], "cell")
        for row, column in np.ndindex(board.shape)
        if board.has(row, column)
    ]


def _hex_edges(board: Board) -> list[str]:
    top_left, top_right, bottom_right, bottom_left = _outline(board, 0.85)
    parts = [
        _polyline(board, edge, "edge black") for edge in ([top_left, top_right], [bottom_left, bottom_right])
    ]
    parts += [
        _polyline(board, edge, "edge white") for edge in ([top_left, bottom_left], [top_right, bottom_right])
    ]
    return parts


def _grid(board: Board, on_lines: bool) -> list[str]:
    """Stones stand `on_lines`, as in Go, or else in squares."""
    margin = 0 if on_lines else 0.5
    rows = np.arange(-margin, board.rows).tolist()
    columns = np.arange(-margin, board.columns).tolist()
    corners = _outline(board, 0.5)
    parts = [_polyline(board, [*corners, corners[0]], "wood" if on_lines else "baize")]
    parts += [_polyline(board, [(row, columns[0]), (row, columns[-1])], "grid") for row in rows]
    parts += [_polyline(board, [(rows[0], column), (rows[-1], column)], "grid") for column in columns]
    return parts


def _svg(rules: Rules, parts: list[str], more_margin: float = 0) -> str:
    """The empty board, with `parts` on top. Its look comes from board.css."""
    board = rules.board
    lines = _hexagons(board) if board.hexagonal else _grid(board, rules.game.go_coordinates)
    if rules.name == "hex":
        lines += _hex_edges(board)
    top_left, _, bottom_right, _ = _outline(board, (1 if board.hexagonal else 0.5) + more_margin)
    left, top = _xy(board, *top_left)
    right, bottom = _xy(board, *bottom_right)
    box = f"{left:.2f} {top:.2f} {right - left:.2f} {bottom - top:.2f}"
    picture = "".join(lines + parts)
    return f'<svg class="board" role="img" aria-label="a position" viewBox="{box}">{picture}</svg>'


def _stone(colour: int, x: float, y: float) -> str:
    return f'<circle class="{COLOUR_NAMES[colour]}" cx="{x:.2f}" cy="{y:.2f}" r=".42"/>'


def _numbered(position: Position, line: Sequence[int]) -> list[str]:
    """Faint stones. A point that the line comes back to keeps its first."""
    board = position.rules.board
    position = position.copy()
    stones: dict[int, str] = {}
    for number, move in enumerate(line, 1):
        colour = position.to_move
        if (point := position.rules.point_of(move)) is not None:
            x, y = _xy(board, *board.coordinates(point))
            label = f'<text class="{COLOUR_NAMES[colour]}" x="{x:.2f}" y="{y:.2f}">{number}</text>'
            stones.setdefault(point, f'<g class="proposed">{_stone(colour, x, y)}{label}</g>')
        position.force(move, colour)
    return list(stones.values())


def _square(board: Board, point: int) -> str:
    x, y = _xy(board, *board.coordinates(point))
    return f'<rect class="square" x="{x - 0.4:.2f}" y="{y - 0.4:.2f}" width=".8" height=".8"/>'


def board_svg(position: Position, line: Sequence[int] = (), squares: Sequence[int] = ()) -> str:
    """The last move has a dot. A game that has no stones to show is given as its own text.

    `line` is a way to play on, and `squares` are moves to mark.
    """
    if (picture := position.own_picture()) and not position.stones().any():
        return f'<pre class="board">{html.escape(picture)}</pre>'
    board = position.rules.board
    symbols = position.symbols()
    parts = []
    for (row, column), stone in np.ndenumerate(position.stones()):
        x, y = _xy(board, row, column)
        if stone != EMPTY:
            parts.append(_stone(stone, x, y))
        if symbol := symbols.get((row, column)):
            parts.append(f'<text class="mark" x="{x:.2f}" y="{y:.2f}">{html.escape(symbol)}</text>')
        elif board.point(row, column) == position.last_point:
            parts.append(f'<circle class="last" cx="{x:.2f}" cy="{y:.2f}" r=".14"/>')
    parts += _numbered(position, line)
    parts += [_square(board, point) for point in map(position.rules.point_of, squares) if point is not None]
    return _svg(position.rules, parts)


def labelled_board_svg(rules: Rules) -> str:
    """With its coordinates, and an empty group of the id `stones` for a script to fill."""
    outside = -1.4 if rules.board.hexagonal else -0.9
    labels = [(_xy(rules.board, outside, column), letter) for column, letter in enumerate(rules.columns)]
    labels += [(_xy(rules.board, row, outside), str(number)) for row, number in enumerate(rules.rows)]
    parts = [f'<text x="{x:.2f}" y="{y:.2f}">{label}</text>' for (x, y), label in labels]
    return _svg(rules, [*parts, '<g id="stones"></g>'], more_margin=0.8)


def centres(board: Board) -> list[list[float]]:
    """The x and y of each point in those pictures."""
    return [[round(each, 2) for each in _xy(board, *place)] for place in np.ndindex(board.shape)]
