"""A position as SVG."""

import numpy as np

from fupan.engine.games.game import EMPTY
from fupan.engine.games.position import COLOUR_NAMES, Position

ROW_HEIGHT = 3**0.5 / 2
"""Of a hexagonal board, whose points are one unit apart."""


def _centre(position: Position, row: float, column: float) -> tuple[float, float]:
    return (column + row / 2, row * ROW_HEIGHT) if position.rules.board.hexagonal else (column, row)


def _path(position: Position, corners: list[tuple[float, float]], kind: str) -> str:
    points = " ".join("{:.2f},{:.2f}".format(*_centre(position, *corner)) for corner in corners)
    return f'<polyline class="{kind}" points="{points}"/>'


def _ground(position: Position) -> list[str]:
    rules, low, high = position.rules, -0.5, position.rules.size - 0.5
    if rules.board.hexagonal:
        third = 1 / 3
        around = [
            (-2 * third, third),
            (-third, 2 * third),
            (third, third),
            (2 * third, -third),
            (third, -2 * third),
            (-third, -third),
        ]
        cells = [
            _path(position, [(row + down, column + right) for down, right in [*around, around[0]]], "cell")
            for row, column in np.ndindex(rules.size, rules.size)
        ]
        low, high = low - 0.35, high + 0.35
        edges = [_path(position, [(side, low), (side, high)], "edge black") for side in (low, high)]
        return (
            cells
            + edges
            + [_path(position, [(low, side), (high, side)], "edge white") for side in (low, high)]
        )
    on_lines = rules.game.go_coordinates
    ground = _path(
        position, [(low, low), (low, high), (high, high), (high, low)], "wood" if on_lines else "baize"
    )
    lines = [line - 0.5 * (not on_lines) for line in range(rules.size + (not on_lines))]
    ends = lines[0], lines[-1]
    across = [_path(position, [(line, end) for end in ends], "grid") for line in lines]
    return [ground, *across, *(_path(position, [(end, line) for end in ends], "grid") for line in lines)]


def board_svg(position: Position) -> str:
    """Its look comes from the page's style sheet. The last move has a dot."""
    size, parts = position.rules.size, _ground(position)
    for (row, column), stone in np.ndenumerate(position.stones()):
        x, y = _centre(position, row, column)
        if stone != EMPTY:
            parts.append(f'<circle class="{COLOUR_NAMES[stone]}" cx="{x:.2f}" cy="{y:.2f}" r=".42"/>')
        if row * size + column == position.last_point:
            parts.append(f'<circle class="last" cx="{x:.2f}" cy="{y:.2f}" r=".14"/>')
    margin = 1 if position.rules.board.hexagonal else 0.5
    (left, top) = _centre(position, -margin, -margin)
    (right, bottom) = _centre(position, size - 1 + margin, size - 1 + margin)
    box = f"{left:.2f} {top:.2f} {right - left:.2f} {bottom - top:.2f}"
    return f'<svg class="board" role="img" aria-label="a position" viewBox="{box}">{"".join(parts)}</svg>'
