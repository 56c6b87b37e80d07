"""Which chains of a Go board are caught in ladders, by the definition that KataGo's networks learned.

A chain in atari is caught if it cannot get away although it moves first. A chain with two liberties is caught
if some atari on it leaves it so. The prey may extend, or capture a chain beside it; the hunter may only give
atari. The prey gets away by reaching three liberties, or if the hunter has to take a ko.
"""

from typing import Any, TypeAlias

import numpy as np

from fupan.engine.games import go_cells
from fupan.engine.games.game import EMPTY, MAX_SIZE, State, copy_array
from fupan.engine.games.go_board import ZOBRIST
from fupan.engine.games.go_cells import BORDER, CELL, CELLS, NO_CELL, neighbours
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

POINTS = MAX_SIZE**2
DEEPEST = 3 * POINTS // 2 + 3
WIDEST = 16

LADDER_BUDGET = 25_000
"""A ladder counts as broken if this many moves do not settle it."""
BOARD_BUDGET = 4 * LADDER_BUDGET
"""So do all that are left on a board after this many, which bounds the time that any position takes."""

KNOWN_BOARDS = 8192
"""The networks see the ladders of two earlier boards, which in a search have mostly just been read."""

Reader: TypeAlias = Any
"""One record of the type `READER`: a board on which moves are tried and taken back."""

READER = np.dtype(
    [
        *go_cells.FIELDS,
        ("board", np.int8, CELLS),
        # What `read_ladders` finds.
        ("caught", np.int8, CELLS),  # whether the stone on each cell is
        ("catches", np.int8, CELLS),  # whether a stone on each cell would begin a ladder that works
        ("examined", np.int8, CELLS),
        ("budget", np.int64),  # the moves that may still be tried
        ("colour", np.int64),  # of the prey
        # The line that is being read, by depth.
        ("depth", np.int64),
        ("moves", np.int64, (DEEPEST, WIDEST)),  # worth trying
        ("listed", np.int64, DEEPEST),  # how many of them there are
        ("tried", np.int64, DEEPEST),
        ("played", np.int64, DEEPEST),
        ("ko", np.int64, DEEPEST),  # the cell that is banned
        ("taken", np.int64, DEEPEST),  # how many `prisoners` there are
        ("prisoners", np.int64, POINTS + DEEPEST),  # the cells that they were taken from
        # The chain that was traced last.
        ("traces", np.int64),  # how many there have been, which saves clearing their marks
        ("traced", np.int64, CELLS),  # the last that reached each cell
        ("length", np.int64),
        ("stones", np.int64, POINTS),
        ("liberties", np.int64, POINTS),
        ("prey", np.int64, POINTS),  # a copy of `stones`, while other chains are traced
        # Boards that have been read. A new one takes the place of whatever had its slot.
        ("known_keys", np.int64, KNOWN_BOARDS),
        ("known_caught", np.int8, (KNOWN_BOARDS, CELLS)),
    ],
    align=True,
)


@inner
def _trace(reader: Reader, cell: int, enough: int) -> int:
    """Gather the stones and liberties of the chain on `cell`, and count the latter. It stops at `enough`."""
    reader.traces += 1
    reader.traced[cell] = reader.traces
    reader.stones[0] = cell
    colour = reader.board[cell]
    length = 1
    done = 0
    liberties = 0
    while done < length and liberties < enough:
        for neighbour in neighbours(reader, reader.stones[done]):
            if reader.traced[neighbour] == reader.traces:
                continue
            if reader.board[neighbour] == colour:
                reader.traced[neighbour] = reader.traces
                reader.stones[length] = neighbour
                length += 1
            elif reader.board[neighbour] == EMPTY:
                reader.traced[neighbour] = reader.traces
                reader.liberties[liberties] = neighbour
                liberties += 1
        done += 1
    reader.length = length
    return liberties


@inner
def _play(reader: Reader, cell: int, colour: int) -> bool:
    """Go one move deeper, unless that is suicide. The caller sees to the ban on retaking a ko."""
    reader.board[cell] = colour
    earlier = reader.taken[reader.depth]
    taken = earlier
    for neighbour in neighbours(reader, cell):
        if reader.board[neighbour] == -colour and _trace(reader, neighbour, 1) == 0:
            for index in range(reader.length):
                reader.board[reader.stones[index]] = EMPTY
                reader.prisoners[taken] = reader.stones[index]
                taken += 1
    liberties = _trace(reader, cell, 2)
    if liberties == 0:
        reader.board[cell] = EMPTY
        return False
    is_ko = taken == earlier + 1 and liberties == 1 and reader.length == 1
    reader.played[reader.depth] = cell
    reader.depth += 1
    reader.taken[reader.depth] = taken
    reader.ko[reader.depth] = reader.prisoners[earlier] if is_ko else NO_CELL
    return True


@inner
def _take_back(reader: Reader) -> None:
    reader.depth -= 1
    cell = reader.played[reader.depth]
    for index in range(reader.taken[reader.depth], reader.taken[reader.depth + 1]):
        reader.board[reader.prisoners[index]] = -reader.board[cell]
    reader.board[cell] = EMPTY


@inner
def _list_move(reader: Reader, cell: int) -> None:
    depth = reader.depth
    fresh = reader.listed[depth] < WIDEST
    for index in range(reader.listed[depth]):
        fresh &= reader.moves[depth, index] != cell
    if fresh:
        reader.moves[depth, reader.listed[depth]] = cell
        reader.listed[depth] += 1


@inner
def _list_captures(reader: Reader) -> None:
    """List the moves that take a chain beside the one that has just been traced to its end."""
    length = reader.length
    hunter = -reader.colour
    for index in range(length):
        reader.prey[index] = reader.stones[index]
    earlier_traces = reader.traces
    for index in range(length):
        for cell in neighbours(reader, reader.prey[index]):
            unseen = reader.board[cell] == hunter and reader.traced[cell] <= earlier_traces
            if unseen and _trace(reader, cell, 2) == 1:
                _list_move(reader, reader.liberties[0])


@inner
def _list_escapes(reader: Reader, prey: int) -> bool:
    """List the prey's moves. Returns whether it is caught unless one of them works."""
    if reader.ko[reader.depth] != NO_CELL or _trace(reader, prey, 2) >= 2:
        return False
    _list_move(reader, reader.liberties[0])
    _list_captures(reader)
    return True


@inner
def _room(reader: Reader, cell: int) -> int:
    """How many empty points are next to `cell`."""
    room = 0
    for neighbour in neighbours(reader, cell):
        room += reader.board[neighbour] == EMPTY
    return room


@inner
def _is_hopeless_ko(reader: Reader, cell: int, prey: int) -> bool:
    """Whether the hunter can take a ko at `cell`, and the prey would gain no liberty by filling it."""
    colour = reader.colour
    if not _play(reader, cell, -colour):
        return False
    is_ko = reader.ko[reader.depth] != NO_CELL
    _take_back(reader)
    _play(reader, cell, colour)
    liberties = _trace(reader, prey, 3)
    _take_back(reader)
    return bool(is_ko and liberties <= 2)


@inner
def _is_dead_in_double_ko(reader: Reader, prey: int, first: int, second: int) -> bool:
    """Whether both of the prey's liberties are such kos, and it has nothing to capture."""
    for cell in (first, second):
        if _room(reader, cell) > 0 or not _is_hopeless_ko(reader, cell, prey):
            return False
    _trace(reader, prey, 3)
    _list_captures(reader)
    captures = reader.listed[reader.depth]
    reader.listed[reader.depth] = 0
    return bool(captures == 0)


@inner
def _list_ataris(reader: Reader, prey: int) -> bool:
    """List the hunter's moves. Returns whether the prey is caught without any of them."""
    liberties = _trace(reader, prey, 3)
    if liberties != 2:
        return liberties < 2
    wider = reader.liberties[0]
    narrower = reader.liberties[1]
    if _is_dead_in_double_ko(reader, prey, wider, narrower):
        return True
    if _room(reader, narrower) > _room(reader, wider):
        wider, narrower = narrower, wider
    # An atari is no use if it leaves the prey an extension with three liberties.
    adjacent = abs(wider - narrower) == 1 or abs(wider - narrower) == reader.columns + 1
    if adjacent or _room(reader, narrower) < 3:
        _list_move(reader, wider)
    if adjacent or _room(reader, wider) < 3:
        _list_move(reader, narrower)
    return False


@inner
def _play_next(reader: Reader, colour: int) -> bool:
    """Play the next of the listed moves that is legal, if there is one."""
    depth = reader.depth
    while reader.tried[depth] < reader.listed[depth]:
        cell = reader.moves[depth, reader.tried[depth]]
        reader.tried[depth] += 1
        if cell != reader.ko[depth] and _play(reader, cell, colour):
            return True
    return False


@inner
def _is_caught(reader: Reader, prey: int) -> bool:
    """Whether the chain on `prey` is caught although it moves first, and may retake any ko."""
    root = reader.depth
    colour = reader.colour
    reader.ko[root] = NO_CELL
    give_up_at = max(reader.budget - LADDER_BUDGET, 0)
    caught = False
    arrived = True
    while reader.budget > give_up_at:
        fleeing = (reader.depth - root) % 2 == 0
        if arrived:
            reader.listed[reader.depth] = 0
            reader.tried[reader.depth] = 0
            if reader.depth - root >= 3 * reader.points // 2:  # The chase goes round in a cycle.
                caught = True
            else:
                caught = _list_escapes(reader, prey) if fleeing else _list_ataris(reader, prey)
        losing = caught == fleeing
        arrived = losing and _play_next(reader, colour if fleeing else -colour)
        if arrived:
            reader.budget -= 1
        elif reader.depth == root:
            return caught
        else:
            _take_back(reader)
    while reader.depth > root:
        _take_back(reader)
    return False


@inner
def _set_up(reader: Reader, state: State, board: Array) -> None:
    reader.columns = state.columns
    reader.points = state.points
    reader.cells = state.cells
    reader.budget = BOARD_BUDGET
    for cell in range(state.cells + state.columns + 2):
        reader.board[cell] = board[cell]
        reader.examined[cell] = board[cell] == EMPTY or board[cell] == BORDER
        reader.caught[cell] = False
        reader.catches[cell] = False


@inner
def _mark_chain(reader: Reader, cell: int, marks: Array) -> int:
    """Mark the stones of the chain on `cell`, and count its liberties."""
    liberties = _trace(reader, cell, POINTS)
    for index in range(reader.length):
        marks[reader.stones[index]] = True
    return liberties


@inner
def _key(state: State, board: Array, ko: int) -> int:
    key = 0
    for cell in CELL[state.columns, : state.points]:
        key ^= ZOBRIST[board[cell] + 1, cell]
    return key ^ ko


@inner
def recall_ladders(reader: Reader, state: State, board: Array, ko: int) -> bool:
    """Fill `reader.caught` if this board is known, and return whether it is."""
    key = _key(state, board, ko)
    slot = key % KNOWN_BOARDS
    if reader.known_keys[slot] != key:
        return False
    copy_array(reader.known_caught[slot, : state.cells], reader.caught)
    return True


@inner
def _remember(reader: Reader, ko: int) -> None:
    key = _key(reader, reader.board, ko)
    slot = key % KNOWN_BOARDS
    reader.known_keys[slot] = key
    copy_array(reader.caught[: reader.cells], reader.known_caught[slot])


@inner
def read_ladders(reader: Reader, state: State, board: Array, ko: int, hunter: int) -> None:
    """Fill `reader.caught`, and `reader.catches` with the moves of `hunter`. `ko` is a cell, or NO_CELL."""
    _set_up(reader, state, board)
    for prey in range(state.cells):
        if reader.examined[prey]:
            continue
        reader.colour = board[prey]
        liberties = _mark_chain(reader, prey, reader.examined)
        caught = liberties == 1 and _is_caught(reader, prey)
        if liberties == 2:
            for atari in (reader.liberties[0], reader.liberties[1]):
                if atari != ko and _play(reader, atari, -reader.colour):
                    works = _is_caught(reader, prey)
                    _take_back(reader)
                    caught |= works
                    reader.catches[atari] |= works and reader.colour != hunter
        if caught:
            _mark_chain(reader, prey, reader.caught)
    _remember(reader, ko)
