"""Where Go's handicap stones go."""


def most_star_points(size: int) -> int:
    if size < 7:
        return 0
    return 4 if size == 7 or size % 2 == 0 else 9


def star_points(size: int, count: int) -> list[int]:
    """The fixed handicap of GTP 2, section 4.1.1."""
    near = 2 if size < 13 else 3
    middle = size // 2
    far = size - 1 - near
    corners = [(far, near), (near, far), (near, near), (far, far)]
    sides = [(middle, near), (middle, far), (far, middle), (near, middle)]
    centre = [(middle, middle)] if count > 4 and count % 2 else []
    outer = (corners + sides)[: count - len(centre)]
    return [row * size + column for row, column in outer + centre]
