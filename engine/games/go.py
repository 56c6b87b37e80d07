"""Go with area scoring, positional superko and no suicide. Two passes in a row end the game."""

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import BLACK, EMPTY, MAX_SIZE, ON, WHITE, Game, State, fill, state_type
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# The board is ringed with BORDER cells; each row shares one with the next.
BORDER = 2
CELLS = (MAX_SIZE + 2) * (MAX_SIZE + 1) + 1

# [size, point] and [size, cell]. Looking up is faster than dividing.
CELL = np.array(
    [
        [point + point // max(size, 1) + size + 2 for point in range(MAX_SIZE**2)]
        for size in range(MAX_SIZE + 1)
    ],
    np.uint16,
)
POINT = np.array(
    [[max(0, cell - cell // (size + 1) - size - 1) for cell in range(CELLS)] for size in range(MAX_SIZE + 1)],
    np.uint16,
)

# A game that nobody ends is scored as it stands after this many moves for each point.
MOVES_PER_POINT = 3
HISTORY = MOVES_PER_POINT * MAX_SIZE**2 + 1

ZOBRIST = np.random.default_rng(0).integers(1 << 63, size=(3, CELLS))  # [colour + 1, cell]

STATE = state_type(
    ("passes", np.int64),
    ("hash", np.int64),
    ("placed", np.int64),
    ("board", np.int8, CELLS),
    ("liberties", np.int16, CELLS),  # of the chain on each cell
    ("used", np.int8, CELLS),  # whether a stone has ever stood there
    ("floods", np.int64),
    ("flooded", np.int32, CELLS),  # the last flood that reached each cell
    ("region", np.uint16, MAX_SIZE**2),  # the cells that the last flood filled
    ("history", np.int64, HISTORY),  # a ring of the hashes after each stone
)


@inner
def _cell(state: State, point: int) -> int:
    return int(CELL[state.size, point])


@inner
def _neighbours(state: State, cell: int) -> tuple[int, int, int, int]:
    return cell - state.size - 1, cell - 1, cell + 1, cell + state.size + 1


@inner
def _flood(state: State, cell: int) -> tuple[int, int, int]:
    """Gather the chain or empty area around `cell` in `region`.

    Returns its length, its liberties, and the colour that alone borders it (EMPTY if there is none).
    """
    state.floods += 1
    state.flooded[cell] = state.floods
    state.region[0] = cell
    content = state.board[cell]
    done, length, liberties, black, white = 0, 1, 0, False, False
    while done < length:
        for neighbour in _neighbours(state, state.region[done]):
            if state.flooded[neighbour] == state.floods:
                continue
            found = state.board[neighbour]
            black |= found == BLACK
            white |= found == WHITE
            if found == content:
                state.flooded[neighbour] = state.floods
                state.region[length] = neighbour
                length += 1
            elif found == EMPTY:
                state.flooded[neighbour] = state.floods
                liberties += 1
        done += 1
    return length, liberties, int(black) - int(white)


@inner
def _count_liberties(state: State, cell: int) -> int:
    """Bring the liberties of the chain on `cell` up to date, and return its length."""
    length, liberties, _ = _flood(state, cell)
    for index in range(length):
        state.liberties[state.region[index]] = liberties
    return length


@inner
def start(state: State) -> None:
    for cell in range(CELLS):
        state.board[cell] = BORDER
    for point in range(state.size**2):
        state.board[_cell(state, point)] = EMPTY


@inner
def _capture(state: State, cell: int) -> bool:
    """Count the liberties of the chain on `cell`, and take it off the board if it has none."""
    colour, length = state.board[cell], _count_liberties(state, cell)
    if state.liberties[cell] > 0:
        return False
    for index in range(length):
        state.board[state.region[index]] = EMPTY
        state.hash ^= ZOBRIST[colour + 1, state.region[index]]
    return True


@inner
def _place(state: State, cell: int, colour: int) -> None:
    state.board[cell] = colour
    state.used[cell] = True
    state.hash ^= ZOBRIST[colour + 1, cell]
    before, captured = state.floods, False
    for neighbour in _neighbours(state, cell):
        if state.board[neighbour] == -colour and state.flooded[neighbour] <= before:
            captured |= _capture(state, neighbour)
    captured |= _capture(state, cell)  # Suicide, which records under other rules may hold.
    if captured:
        before, gainer = state.floods, -colour if state.board[cell] == EMPTY else colour
        for other in range((state.size + 1) ** 2):
            if state.board[other] == gainer and state.flooded[other] <= before:
                _count_liberties(state, other)
    state.history[state.placed % HISTORY] = state.hash
    state.placed += 1


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        _place(state, _cell(state, point), colour)


@inner
def play(state: State, move: int) -> None:
    if move == state.size**2:
        state.passes += 1
    else:
        state.passes = 0
        _place(state, _cell(state, move), state.to_move)
    state.over = state.passes >= 2 or state.ply + 1 >= MOVES_PER_POINT * state.size**2


@inner
def _repeats_a_position(state: State, cell: int) -> bool:
    colour, before = state.to_move, state.floods
    after = state.hash ^ ZOBRIST[colour + 1, cell]
    for neighbour in _neighbours(state, cell):
        captured = state.board[neighbour] == -colour and state.liberties[neighbour] == 1
        if captured and state.flooded[neighbour] <= before:
            for index in range(_flood(state, neighbour)[0]):
                after ^= ZOBRIST[1 - colour, state.region[index]]
    repeats = False
    for index in range(min(state.placed, HISTORY)):
        repeats |= state.history[index] == after
    return repeats


@inner
def _is_legal(state: State, cell: int) -> bool:
    if state.board[cell] != EMPTY:
        return False
    if not state.used[cell] and state.board[cell - 1] * state.board[cell + 1] == EMPTY:
        return True  # the common case, at a glance
    breathes = False
    for neighbour in _neighbours(state, cell):
        found, last_liberty = state.board[neighbour], state.liberties[neighbour] == 1
        breathes |= (found == EMPTY) | (found == (-state.to_move if last_liberty else state.to_move))
    # No earlier position can come back through a point on which no stone has stood.
    return breathes and not (state.used[cell] and _repeats_a_position(state, cell))


@inner
def _is_own_eye(state: State, cell: int) -> bool:
    """A real one-point eye of the side to move, with none of the stones around it in atari."""
    at_edge = False
    for neighbour in _neighbours(state, cell):
        if state.board[neighbour] == BORDER:
            at_edge = True
        elif state.board[neighbour] != state.to_move or state.liberties[neighbour] == 1:
            return False
    enemies = 0
    for diagonal in (cell - state.size - 2, cell - state.size, cell + state.size, cell + state.size + 2):
        enemies += state.board[diagonal] == -state.to_move
    return enemies + at_edge < 2


@inner
def mark_legal(state: State, mask: Array) -> None:
    for point in range(state.size**2):
        mask[point] = _is_legal(state, _cell(state, point))
    mask[state.size**2] = True


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """No filling of one's own eyes, and no being the first to pass on a board that is half unplayed."""
    mark_legal(state, mask)
    points, stuck = state.size**2, True
    for point in range(points):
        mask[point] = mask[point] and not _is_own_eye(state, _cell(state, point))
        stuck &= not mask[point]
    mask[points] = stuck or state.passes > 0 or 2 * state.placed >= points


@inner
def _point(state: State, cell: int) -> int:
    return int(POINT[state.size, cell])


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.board[_cell(state, point)]


@inner
def write_owners(state: State, owners: Array) -> None:
    write_stones(state, owners)
    before = state.floods
    for cell in range((state.size + 1) ** 2):
        if state.board[cell] == EMPTY and state.flooded[cell] <= before:
            length, _, owner = _flood(state, cell)
            for index in range(length):
                owners[_point(state, state.region[index])] = owner


@inner
def score(state: State) -> float:
    before, lead = state.floods, 0
    for cell in range((state.size + 1) ** 2):
        if state.board[cell] == EMPTY and state.flooded[cell] <= before:
            length, _, owner = _flood(state, cell)
            lead += length * owner
        elif state.board[cell] != BORDER:
            lead += state.board[cell]
    return float(lead - state.komi)


ONES, OWN, THEIRS, KOMI_FOR, KOMI_AGAINST, PASSED, LAST_MOVE = range(7)
OWN_LIBERTIES, THEIR_LIBERTIES, FORBIDDEN, OWN_AREA, THEIR_AREA = 7, 10, 13, 14, 15


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    """The liberty planes come in threes, for chains with one, two and three. Komi is in half points."""
    colour, before = state.to_move, state.floods
    komi = min(int(abs(state.komi) * 2), 255)
    fill(planes[ONES], ON)
    fill(planes[KOMI_FOR if state.komi * colour < 0 else KOMI_AGAINST], komi)
    fill(planes[PASSED], ON if state.passes > 0 else 0)
    if 0 <= state.last_move < state.size**2:
        planes[LAST_MOVE, view[state.last_move]] = ON
    for point in range(state.size**2):
        cell, seen = _cell(state, point), view[point]
        if state.board[cell] != EMPTY:
            own = state.board[cell] == colour
            planes[OWN if own else THEIRS, seen] = ON
            if state.liberties[cell] <= 3:
                planes[(OWN_LIBERTIES if own else THEIR_LIBERTIES) + state.liberties[cell] - 1, seen] = ON
        elif state.flooded[cell] <= before:
            length, _, owner = _flood(state, cell)
            for index in range(length if owner != EMPTY else 0):
                inside = _point(state, state.region[index])
                planes[OWN_AREA if owner == colour else THEIR_AREA, view[inside]] = ON
    for point in range(state.size**2):
        cell = _cell(state, point)
        if state.board[cell] == EMPTY and not _is_legal(state, cell):
            planes[FORBIDDEN, view[point]] = ON


GO = Game(
    name="go",
    sizes=range(5, MAX_SIZE + 1),
    default_size=9,
    default_komi=7.5,
    extra_move="pass",
    go_coordinates=True,
    sgf_number=1,
    symmetries=symmetry.ALL,
    planes=16,
    plain_planes=7,
    planes_version=1,
    state=STATE,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_sensible,
    score=score,
    write_stones=write_stones,
    write_owners=write_owners,
    write_planes=write_planes,
    resumable=True,
)
