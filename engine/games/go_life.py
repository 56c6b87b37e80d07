"""Whose each point of a Go board is, without playing on: pass-alive groups, areas, and sekis.

A chain is pass-alive if it cannot be captured however often its owner passes (Benson, 1976). The areas that
are built on that are the ones by which KataGo counts. Each public function leaves its answer in `state.area`,
and is told whether the rules allow the `suicide` of several stones.
"""

import numpy as np

from fupan.engine.games.game import BLACK, EMPTY, WHITE, State, fill
from fupan.engine.games.go_board import touches
from fupan.engine.games.go_cells import BORDER, CELLS, cell_of, neighbours
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# One colour splits the board into parts: its chains, and the regions of other points that they enclose.
# A part is known by its head, which is the cell that it was gathered from.
FIELDS = [
    ("area", np.int8, CELLS),  # the colour that each cell counts for
    ("head", np.uint16, CELLS),  # of the part that each cell is in
    ("eyes", np.uint8, CELLS),  # at a chain's head: how many sound regions are vital to it
    ("vital", np.uint8, CELLS),  # at a region's head, a bit for each neighbour: is it vital to that chain?
    ("sound", np.int8, CELLS),  # at a region's head: may all the chains around it still be pass-alive?
    ("small", np.int8, CELLS),  # at a region's head: is there no room in it for the enemy to live?
    ("invaded", np.int8, CELLS),  # at a region's head: does it hold an enemy stone?
]
NO_HEAD = 0


@inner
def _gather(state: State, colours: Array, head: int, colour: int) -> int:
    """Put the part around `head` in `state.region`, and return its length. `colours` is by cell."""
    inside = colours[head] == colour
    state.head[head] = head
    state.region[0] = head
    done = 0
    length = 1
    while done < length:
        for cell in neighbours(state, state.region[done]):
            alike = (colours[cell] == colour) == inside
            if alike and state.head[cell] == NO_HEAD and state.board[cell] != BORDER:
                state.head[cell] = head
                state.region[length] = cell
                length += 1
        done += 1
    return length


@inner
def _touches_chain(state: State, cell: int, chain: int) -> bool:
    touching = False
    for neighbour in neighbours(state, cell):
        touching |= state.head[neighbour] == chain
    return touching


@inner
def _is_vital(state: State, length: int, chain: int, suicide: bool) -> bool:
    """Whether each point of the gathered region that is or could become empty is next to `chain`."""
    for index in range(length):
        cell = int(state.region[index])
        if (suicide or state.board[cell] == EMPTY) and not _touches_chain(state, cell, chain):
            return False
    return True


@inner
def _survey_region(state: State, head: int, colour: int, suicide: bool) -> None:
    """Describe the region around the empty cell `head`. It can be vital only to chains next to that cell."""
    length = _gather(state, state.board, head, colour)
    inland = 0
    invaded = False
    for index in range(length):
        cell = int(state.region[index])
        inland += not touches(state, cell, colour)
        invaded |= state.board[cell] == -colour
    state.sound[head] = True
    state.small[head] = inland <= 1
    state.invaded[head] = invaded
    state.vital[head] = 0
    around = neighbours(state, head)
    for direction in range(4):
        chain = int(state.head[around[direction]])
        fresh = state.board[around[direction]] == colour
        for earlier in range(direction):
            fresh &= state.head[around[earlier]] != chain
        if fresh and _is_vital(state, length, chain, suicide):
            state.vital[head] |= 1 << direction


@inner
def _split(state: State, colour: int, suicide: bool) -> bool:
    """Find the chains of `colour` and the regions between them. Returns whether there is any chain."""
    fill(state.head, NO_HEAD)
    found = False
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.board[cell] == colour and state.head[cell] == NO_HEAD:
            _gather(state, state.board, cell, colour)
            found = True
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.board[cell] == EMPTY and state.head[cell] == NO_HEAD:
            _survey_region(state, cell, colour, suicide)
    return found


@inner
def _count_eyes(state: State) -> None:
    fill(state.eyes, 0)
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.head[cell] == cell and state.board[cell] == EMPTY and state.sound[cell]:
            for direction, neighbour in enumerate(neighbours(state, cell)):
                state.eyes[state.head[neighbour]] += state.vital[cell] >> direction & 1


@inner
def _spoil_regions(state: State, colour: int) -> bool:
    """No region is sound beside a chain that lacks two eyes. Returns whether that cost any chain an eye."""
    spoilt = False
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.board[cell] == colour and state.eyes[state.head[cell]] < 2:
            for neighbour in neighbours(state, cell):
                head = state.head[neighbour]
                if state.board[head] == EMPTY and state.sound[head]:
                    state.sound[head] = False
                    spoilt |= state.vital[head] != 0
    return spoilt


@inner
def _claim(state: State, colour: int, suicide: bool, open_areas: bool) -> None:
    """Give `colour` what is pass-alive, and with `open_areas`, every empty region that it alone borders."""
    if not _split(state, colour, suicide):
        return
    settled = False
    while not settled:
        _count_eyes(state)
        settled = not _spoil_regions(state, colour)
    for point in range(state.points):
        cell = cell_of(state, point)
        head = state.head[cell]
        if state.board[cell] == colour:
            owned = state.eyes[head] >= 2
        elif state.sound[head] and state.small[head]:
            owned = True
        else:  # The eye of a dead group stays with the side that encloses the group.
            owned = open_areas and not state.invaded[head] and state.area[cell] == EMPTY
        if owned:
            state.area[cell] = colour


@inner
def _mark(state: State, suicide: bool, open_areas: bool) -> None:
    fill(state.area, EMPTY)
    for colour in (BLACK, WHITE):
        _claim(state, colour, suicide, open_areas)


@inner
def mark_pass_alive(state: State, suicide: bool) -> None:
    """Mark the pass-alive chains, and the regions between them in which the enemy cannot live."""
    _mark(state, suicide, open_areas=False)


@inner
def mark_area(state: State, suicide: bool) -> None:
    """Mark what is pass-alive, then the other stones and the empty regions that one side alone borders."""
    _mark(state, suicide, open_areas=True)
    for point in range(state.points):
        cell = cell_of(state, point)
        if state.area[cell] == EMPTY:
            state.area[cell] = state.board[cell]


@inner
def _is_seki(state: State, length: int, colour: int) -> bool:
    """Whether the gathered area of `colour` touches a neutral point, or has a chain in atari."""
    seki = False
    for index in range(length):
        cell = int(state.region[index])
        seki |= state.board[cell] == colour and state.liberties[cell] == 1
        for neighbour in neighbours(state, cell):
            seki |= state.board[neighbour] == EMPTY and state.area[neighbour] == EMPTY
    return seki


@inner
def mark_independent_life(state: State, suicide: bool, keep_territory: bool, keep_stones: bool) -> int:
    """Mark the areas less the sekis, of which the territory or the stones may be kept.

    Returns how many more separate areas Black has than White, not counting sekis.
    """
    mark_area(state, suicide)
    fill(state.head, NO_HEAD)
    balance = 0
    for point in range(state.points):
        head = cell_of(state, point)
        colour = int(state.area[head])
        if colour == EMPTY or state.head[head] != NO_HEAD:
            continue
        length = _gather(state, state.area, head, colour)
        if not _is_seki(state, length, colour):
            balance += colour
            continue
        for index in range(length):
            cell = state.region[index]
            if not (keep_stones if state.board[cell] == colour else keep_territory):
                state.area[cell] = EMPTY
    return balance
