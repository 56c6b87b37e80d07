"""Go with area scoring, positional superko and no suicide. Two passes in a row end the game."""

import numpy as np

from fupan.engine.games import go_life, symmetry
from fupan.engine.games.game import BLACK, EMPTY, MAX_SIZE, WHITE, Game, State, end_turn
from fupan.engine.games.go_cells import BORDER, CELLS, cell_of, neighbours, point_of
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# A game that nobody ends is scored as it stands after this many moves for each point.
MOVES_PER_POINT = 3
HISTORY = MOVES_PER_POINT * MAX_SIZE**2 + 1

ZOBRIST = np.random.default_rng(0).integers(1 << 63, size=(3, CELLS))  # [colour + 1, cell]

FIELDS = [
    ("passes", np.int64),  # in a row
    ("hash", np.int64),
    ("placed", np.int64),  # stones, since the start
    ("board", np.int8, CELLS),
    ("liberties", np.int16, CELLS),  # of the chain on each cell
    ("used", np.int8, CELLS),  # whether a stone has ever stood there
    ("floods", np.int64),  # how many flood fills there have been, which saves clearing their marks
    ("flooded", np.int32, CELLS),  # the last flood that reached each cell
    ("region", np.uint16, MAX_SIZE**2),  # the cells that the last flood filled
    ("history", np.int64, HISTORY),  # a ring of the hashes after each stone
    *go_life.FIELDS,
]


@inner
def flood(state: State, cell: int) -> tuple[int, int, int]:
    """Gather the chain or empty area around `cell` in `region`.

    Returns its length, its liberties, and the colour that alone borders it (EMPTY if there is none).
    """
    state.floods += 1
    state.flooded[cell] = state.floods
    state.region[0] = cell
    content = state.board[cell]
    done = 0
    length = 1
    liberties = 0
    black = False
    white = False
    while done < length:
        for neighbour in neighbours(state, state.region[done]):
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
    length, liberties, _ = flood(state, cell)
    for index in range(length):
        state.liberties[state.region[index]] = liberties
    return length


@inner
def start(state: State) -> None:
    for cell in range(CELLS):
        state.board[cell] = BORDER
    for point in range(state.size**2):
        state.board[cell_of(state, point)] = EMPTY


@inner
def _capture(state: State, cell: int) -> bool:
    """Count the liberties of the chain on `cell`, and take it off the board if it has none."""
    colour = state.board[cell]
    length = _count_liberties(state, cell)
    if state.liberties[cell] > 0:
        return False
    for index in range(length):
        state.board[state.region[index]] = EMPTY
        state.hash ^= ZOBRIST[colour + 1, state.region[index]]
    return True


@inner
def _place(state: State, cell: int, colour: int) -> None:
    """Put a stone down, make its captures, and bring the liberties and the history up to date."""
    state.board[cell] = colour
    state.used[cell] = True
    state.hash ^= ZOBRIST[colour + 1, cell]
    earlier_floods = state.floods
    captured = False
    for neighbour in neighbours(state, cell):
        if state.board[neighbour] == -colour and state.flooded[neighbour] <= earlier_floods:
            captured |= _capture(state, neighbour)
    captured |= _capture(state, cell)  # Suicide, which records under other rules may hold.
    if captured:
        earlier_floods = state.floods
        gainer = -colour if state.board[cell] == EMPTY else colour
        for other in range((state.size + 1) ** 2):
            if state.board[other] == gainer and state.flooded[other] <= earlier_floods:
                _count_liberties(state, other)
    state.history[state.placed % HISTORY] = state.hash
    state.placed += 1


@inner
def put(state: State, point: int, colour: int) -> None:
    if colour != EMPTY:
        _place(state, cell_of(state, point), colour)


@inner
def play(state: State, move: int) -> None:
    if move == state.size**2:
        state.passes += 1
    else:
        state.passes = 0
        _place(state, cell_of(state, move), state.to_move)
    state.over = state.passes >= 2 or state.ply + 1 >= MOVES_PER_POINT * state.size**2
    end_turn(state)


@inner
def _repeats_a_position(state: State, cell: int) -> bool:
    """Whether a stone on `cell` would bring back an earlier board."""
    colour = state.to_move
    earlier_floods = state.floods
    after = state.hash ^ ZOBRIST[colour + 1, cell]
    for neighbour in neighbours(state, cell):
        captured = state.board[neighbour] == -colour and state.liberties[neighbour] == 1
        if captured and state.flooded[neighbour] <= earlier_floods:
            for index in range(flood(state, neighbour)[0]):
                after ^= ZOBRIST[1 - colour, state.region[index]]
    repeats = False
    for index in range(min(state.placed, HISTORY)):
        repeats |= state.history[index] == after
    return repeats


@inner
def is_legal(state: State, cell: int) -> bool:
    if state.board[cell] != EMPTY:
        return False
    if not state.used[cell] and state.board[cell - 1] * state.board[cell + 1] == EMPTY:
        return True  # The common case: a fresh point, with an empty one to its left or right.
    breathes = False
    for neighbour in neighbours(state, cell):
        found = state.board[neighbour]
        last_liberty = state.liberties[neighbour] == 1
        # The stone gets a liberty from an empty point, a capture, or a friendly chain that has one to spare.
        helpful = -state.to_move if last_liberty else state.to_move
        breathes |= (found == EMPTY) | (found == helpful)
    # No earlier position can come back through a point on which no stone has stood.
    return breathes and not (state.used[cell] and _repeats_a_position(state, cell))


@inner
def _is_own_eye(state: State, cell: int) -> bool:
    """A real one-point eye of the side to move, with none of the stones around it in atari."""
    at_edge = False
    for neighbour in neighbours(state, cell):
        if state.board[neighbour] == BORDER:
            at_edge = True
        elif state.board[neighbour] != state.to_move or state.liberties[neighbour] == 1:
            return False
    enemies = 0
    for diagonal in (cell - state.size - 2, cell - state.size, cell + state.size, cell + state.size + 2):
        enemies += state.board[diagonal] == -state.to_move
    return enemies == 0 if at_edge else enemies < 2


@inner
def mark_legal(state: State, mask: Array) -> None:
    for point in range(state.size**2):
        mask[point] = is_legal(state, cell_of(state, point))
    mask[state.size**2] = True


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """No filling of one's own eyes, and no being the first to pass on a board that is half unplayed."""
    mark_legal(state, mask)
    points = state.size**2
    stuck = True
    for point in range(points):
        mask[point] = mask[point] and not _is_own_eye(state, cell_of(state, point))
        stuck &= not mask[point]
    mask[points] = stuck or state.passes > 0 or 2 * state.placed >= points


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = state.board[cell_of(state, point)]


@inner
def write_owners(state: State, owners: Array) -> None:
    write_stones(state, owners)
    earlier_floods = state.floods
    for cell in range((state.size + 1) ** 2):
        if state.board[cell] == EMPTY and state.flooded[cell] <= earlier_floods:
            length, _, owner = flood(state, cell)
            for index in range(length):
                owners[point_of(state, state.region[index])] = owner


@inner
def score(state: State) -> float:
    earlier_floods = state.floods
    lead = 0
    for cell in range((state.size + 1) ** 2):
        if state.board[cell] == EMPTY and state.flooded[cell] <= earlier_floods:
            length, _, owner = flood(state, cell)
            lead += length * owner
        elif state.board[cell] != BORDER:
            lead += state.board[cell]
    return float(lead - state.komi)


GO = Game(
    name="go",
    sizes=range(5, MAX_SIZE + 1),
    default_size=9,
    default_komi=7.5,
    resumable=True,
    alternates=True,
    symmetries=symmetry.ALL,
    extra_move="pass",
    go_coordinates=True,
    sgf_number=1,
    fields=FIELDS,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_sensible,
    score=score,
    write_stones=write_stones,
    write_owners=write_owners,
)
