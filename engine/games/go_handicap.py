"""Where Go's handicap stones go."""

from fupan.engine.games.geometry import sides_of


def most_star_points(size: int) -> int:
    sides = sides_of(size)
    if min(sides) < 7:
        return 0
    return 4 if any(side == 7 or side % 2 == 0 for side in sides) else 9


def _star_lines(side: int) -> tuple[int, int, int]:
    near = 2 if side < 13 else 3
    return near, side // 2, side - 1 - near


def star_points(size: int, count: int) -> list[int]:
    """The fixed handicap of GTP 2, section 4.1.1."""
    columns, rows = sides_of(size)
    left, centre, right = _star_lines(columns)
    top, middle, bottom = _star_lines(rows)
    corners = [(bottom, left), (top, right), (top, left), (bottom, right)]
    edges = [(middle, left), (middle, right), (bottom, centre), (top, centre)]
    tengen = [(middle, centre)] if count > 4 and count % 2 else []
    outer = (corners + edges)[: count - len(tengen)]
    return [row * columns + column for row, column in outer + tengen]
