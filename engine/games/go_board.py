"""The board of Go: its stones, chains and captures."""

import numpy as np

from fupan.engine.games import go_cells
from fupan.engine.games.game import BLACK, EMPTY, MAX_SIZE, WHITE, State
from fupan.engine.games.geometry import sides_of
from fupan.engine.games.go_cells import BORDER, CELLS, cell_of, neighbours
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

ZOBRIST = np.random.default_rng(0).integers(1 << 63, size=(3, CELLS))  # [colour + 1, cell]

FIELDS = [
    *go_cells.FIELDS,
    ("hash", np.int64),  # of the stones
    ("placed", np.int64),  # stones, since the start
    ("board", np.int8, CELLS),
    ("liberties", np.int16, CELLS),  # of the chain on each cell
    ("used", np.int8, CELLS),  # whether a stone has ever stood there
    ("floods", np.int64),  # how many flood fills there have been, which saves clearing their marks
    ("flooded", np.int32, CELLS),  # the last flood that reached each cell
    ("region", np.uint16, MAX_SIZE**2),  # the cells that the last flood filled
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
    columns, rows = sides_of(state.size)
    state.columns = columns
    state.points = columns * rows
    state.cells = (columns + 1) * (rows + 1)
    for cell in range(CELLS):
        state.board[cell] = BORDER
    for point in range(state.points):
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
def place(state: State, cell: int, colour: int) -> None:
    """Put a stone down, make its captures, and bring the liberties up to date."""
    state.board[cell] = colour
    state.used[cell] = True
    state.hash ^= ZOBRIST[colour + 1, cell]
    earlier_floods = state.floods
    captured = False
    for neighbour in neighbours(state, cell):
        if state.board[neighbour] == -colour and state.flooded[neighbour] <= earlier_floods:
            captured |= _capture(state, neighbour)
    captured |= _capture(state, cell)  # Suicide.
    if captured:
        earlier_floods = state.floods
        gainer = -colour if state.board[cell] == EMPTY else colour
        for other in range(state.cells):
            if state.board[other] == gainer and state.flooded[other] <= earlier_floods:
                _count_liberties(state, other)
    state.placed += 1


@inner
def breathes(state: State, cell: int) -> bool:
    """Whether a stone of the side to move would have a liberty on the empty `cell`."""
    has_liberty = False
    for neighbour in neighbours(state, cell):
        found = state.board[neighbour]
        last_liberty = state.liberties[neighbour] == 1
        # The stone gets a liberty from an empty point, a capture, or a friendly chain that has one to spare.
        helpful = -state.to_move if last_liberty else state.to_move
        has_liberty |= (found == EMPTY) | (found == helpful)
    return has_liberty


@inner
def touches(state: State, cell: int, content: int) -> bool:
    touching = False
    for neighbour in neighbours(state, cell):
        touching |= state.board[neighbour] == content
    return touching


@inner
def hash_after(state: State, cell: int) -> int:
    """The hash that the board would have once the side to move had played on the empty `cell`."""
    after = state.hash
    if breathes(state, cell):
        after ^= ZOBRIST[state.to_move + 1, cell]
        loser = -state.to_move
    else:
        loser = state.to_move
    earlier_floods = state.floods
    for neighbour in neighbours(state, cell):
        captured = state.board[neighbour] == loser and state.liberties[neighbour] == 1
        if captured and state.flooded[neighbour] <= earlier_floods:
            for index in range(flood(state, neighbour)[0]):
                after ^= ZOBRIST[loser + 1, state.region[index]]
    return int(after)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.points):
        stones[point] = state.board[cell_of(state, point)]
