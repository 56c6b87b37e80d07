"""Othello's endgame, solved exactly and by discs.

Each search asks only whether the score reaches a target, and returns a bound on it: fail-soft alpha-beta
with a null window. A few such searches close in on the score (MTD(f); Plaat et al., 1996). The stack is an
array, so that a search can pause.
"""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.games.othello import bitboard_of
from fupan.engine.games.othello_bitboards import (
    LARGEST,
    NOWHERE,
    Bitboard,
    Squares,
    after,
    common,
    count,
    legal_squares,
    lowest,
    lowest_bit,
    neighbours,
    point_of,
    square_at,
    square_of_bit,
    union,
    without,
)
from fupan.engine.games.position import Position
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

NODES_PER_STEP = 50_000
FEW_EMPTIES = 6
"""With no more, sorting the moves and remembering the results cost more than they save."""
TABLE_ENTRIES = 1 << 19
BEYOND = LARGEST**2 + 1
"""Any score."""
PASS = -1
"""In place of a square's bit."""

_SQUARES = (np.int64, (2,))
FRAME = np.dtype(
    [
        ("own", _SQUARES),
        ("theirs", _SQUARES),
        ("empty", _SQUARES),
        ("size", np.int64),
        ("target", np.int64),
        ("best", np.int64),
        ("best_move", np.int64),
        ("moves", np.int64, (LARGEST**2,)),  # as bits, the likeliest first
        ("costs", np.int64, (LARGEST**2,)),  # by which they are sorted
        ("count", np.int64),
        ("tried", np.int64),
    ]
)
ENTRY = np.dtype(
    [("own", _SQUARES), ("theirs", _SQUARES)]
    + [(name, np.int16) for name in ("least", "most", "move", "empties")]
)
PROGRESS = np.dtype([("depth", np.int64), ("nodes", np.int64)])
Record = Any
"""Of one of those three types."""


def _squares(points: list[tuple[int, int]]) -> Squares:
    squares = NOWHERE
    for row, column in points:
        squares = union(squares, square_at(row, column))
    return squares


def _quadrants(size: int) -> list[Squares]:
    points = list(np.ndindex(size, size))
    return [
        _squares([(row, column) for row, column in points if (2 * row // size, 2 * column // size) == halves])
        for halves in np.ndindex(2, 2)
    ]


def _corners(size: int) -> Squares:
    return _squares([(row * (size - 1), column * (size - 1)) for row, column in np.ndindex(2, 2)])


QUADRANTS = np.array([_quadrants(max(size, 1)) for size in range(LARGEST + 1)])  # [size, 4, word]
CORNERS = np.array([_corners(max(size, 1)) for size in range(LARGEST + 1)])  # [size, word]


@inner
def _words(array: Array) -> Squares:
    return array[0], array[1]


@inner
def _store(array: Array, squares: Squares) -> None:
    array[0] = squares[0]
    array[1] = squares[1]


@inner
def _final_score(board: Bitboard) -> int:
    """The empty squares count for the winner."""
    lead = count(board.own) - count(board.theirs)
    return int(lead + np.sign(lead) * count(board.empty))


@inner
def _in_odd_quadrants(board: Bitboard) -> Squares:
    """The empty squares of those. Whoever begins an odd region tends to get its last move too."""
    odd = NOWHERE
    for quadrant in range(4):
        region = common(board.empty, _words(QUADRANTS[board.size, quadrant]))
        if count(region) % 2:
            odd = union(odd, region)
    return odd


@inner
def _full_board(board: Bitboard, target: int, progress: Record) -> int:
    progress.nodes += 1
    return _final_score(board)


def _search_within(empties: int) -> Callable[[Bitboard, int, Record], int]:
    """A search with just so many squares empty. One function for each, as Numba caches no recursion."""
    if empties == 0:
        return _full_board
    deeper = _search_within(empties - 1)

    def best_move(board: Bitboard, target: int, progress: Record) -> int:
        """-BEYOND if there is none."""
        best = -BEYOND
        squares = common(board.empty, neighbours(board.theirs))
        odd = _in_odd_quadrants(board) if empties > 2 else NOWHERE
        while squares != NOWHERE and best < target:
            preferred = common(squares, odd)
            square = lowest(squares if preferred == NOWHERE else preferred)
            squares = without(squares, square)
            left = after(board, square)
            if left.own != board.theirs:
                best = max(best, -deeper(left, 1 - target, progress))
        return best

    best_move.__qualname__ += str(empties)  # Cached code is linked by name.
    best_of = inner(best_move)

    def search(board: Bitboard, target: int, progress: Record) -> int:
        progress.nodes += 1
        best = best_of(board, target, progress)
        if best == -BEYOND:
            best = -best_of(Bitboard(board.theirs, board.own, board.empty, board.size), 1 - target, progress)
        return _final_score(board) if best == BEYOND else best

    search.__qualname__ += str(empties)
    return inner(search)


_last_squares = _search_within(FEW_EMPTIES)


@inner
def _entry(table: Array, board: Bitboard) -> Record:
    """The board's own, or else the less valuable of the two that it might take."""
    mixed = board.own[0] * 0x1E3779B97F4A7C15 + board.own[1] * 0x42B2AE3D27D4EB4F
    mixed += (mixed >> 29) + board.theirs[0] * 0x165667B19E3779F9 + board.theirs[1] * 0x27D4EB2F165667C5
    slot = (mixed ^ mixed >> 32) * 0x2545F4914F6CDD1D >> 32 & len(table) - 1
    first = table[slot]
    second = table[slot ^ 1]
    if _holds(first, board) or (not _holds(second, board) and first.empties <= second.empties):
        return first
    return second


@inner
def _holds(entry: Record, board: Bitboard) -> bool:
    return _words(entry.own) == board.own and _words(entry.theirs) == board.theirs


@inner
def _board_of(frame: Record) -> Bitboard:
    return Bitboard(_words(frame.own), _words(frame.theirs), _words(frame.empty), frame.size)


@inner
def _remember(table: Array, frame: Record) -> None:
    board = _board_of(frame)
    entry = _entry(table, board)
    if not _holds(entry, board):
        _store(entry.own, board.own)
        _store(entry.theirs, board.theirs)
        entry.empties = count(board.empty)
        entry.least = -BEYOND
        entry.most = BEYOND
        entry.move = PASS
    if frame.best >= frame.target:
        entry.least = frame.best
        entry.move = frame.best_move
    else:
        entry.most = frame.best


@inner
def _cost(board: Bitboard, square: Squares) -> int:
    """Low for a move that leaves few replies, now and later. Those are often best, and quickest to search."""
    left = after(board, square)
    corners = _words(CORNERS[board.size])
    replies = legal_squares(left)
    cost = 8 * count(replies) + 8 * count(common(replies, corners))
    cost += 2 * count(common(left.empty, neighbours(left.theirs)))
    if common(square, corners) != NOWHERE:
        cost -= 8
    elif common(square, neighbours(common(corners, board.empty))) != NOWHERE:
        cost += 8
    return cost


@inner
def _add_move(frame: Record, move: int, cost: int) -> None:
    place = frame.count
    while place and frame.costs[place - 1] > cost:
        frame.moves[place] = frame.moves[place - 1]
        frame.costs[place] = frame.costs[place - 1]
        place -= 1
    frame.moves[place] = move
    frame.costs[place] = cost
    frame.count += 1


@inner
def _begin(frame: Record, board: Bitboard, target: int, favourite: int) -> None:
    """With its moves in order, `favourite` first. A frame with none is of a finished game."""
    _store(frame.own, board.own)
    _store(frame.theirs, board.theirs)
    _store(frame.empty, board.empty)
    frame.size = board.size
    frame.target = target
    frame.best = -BEYOND
    frame.best_move = PASS
    frame.count = 0
    frame.tried = 0
    moves = legal_squares(board)
    if moves == NOWHERE:
        if legal_squares(after(board, NOWHERE)) == NOWHERE:
            frame.best = _final_score(board)
        else:
            _add_move(frame, PASS, 0)
    while moves != NOWHERE:
        move = lowest_bit(moves)
        _add_move(frame, move, -BEYOND if move == favourite else _cost(board, lowest(moves)))
        moves = without(moves, lowest(moves))


@inner
def _back_up(frame: Record, score: int) -> None:
    """The score of the move that was tried last."""
    if score > frame.best:
        frame.best = score
        frame.best_move = frame.moves[frame.tried - 1]


@inner
def _try_next_move(frames: Array, table: Array, progress: Record) -> None:
    frame = frames[progress.depth]
    move = frame.moves[frame.tried]
    frame.tried += 1
    left = after(_board_of(frame), NOWHERE if move == PASS else square_of_bit(move))
    target = 1 - frame.target
    if count(left.empty) == FEW_EMPTIES:
        _back_up(frame, -_last_squares(left, target, progress))
        return
    progress.nodes += 1
    entry = _entry(table, left)
    is_known = _holds(entry, left)
    if is_known and entry.least >= target:
        _back_up(frame, -entry.least)
    elif is_known and entry.most < target:
        _back_up(frame, -entry.most)
    else:
        progress.depth += 1
        _begin(frames[progress.depth], left, target, entry.move if is_known else PASS)


@compiled
def _start(frames: Array, table: Array, progress: Array, states: Array, target: int) -> None:
    board = bitboard_of(states[0], states[0].to_move)
    entry = _entry(table, board)
    _begin(frames[0], board, target, entry.move if _holds(entry, board) else PASS)
    progress[0].depth = 0


@compiled
def _go_on(frames: Array, table: Array, progresses: Array, nodes: int) -> bool:
    """For about so many more nodes. Returns whether the search has ended."""
    progress = progresses[0]
    limit = progress.nodes + nodes
    while progress.nodes < limit:
        frame = frames[progress.depth]
        if frame.best < frame.target and frame.tried < frame.count:
            _try_next_move(frames, table, progress)
            continue
        _remember(table, frame)
        if progress.depth == 0:
            return True
        progress.depth -= 1
        _back_up(frames[progress.depth], -frame.best)
    return False


class Bounds(NamedTuple):
    """What is known of the final score, for the side to move."""

    least: int
    most: int
    move: int | None
    """One that makes sure of `least`, once one is known."""

    @property
    def is_exact(self) -> bool:
        return self.least == self.most


class OthelloSolver:
    """For one size of board. It remembers what it has found, and works on one position at a time."""

    def __init__(self) -> None:
        self._frames = np.zeros(2 * LARGEST**2, FRAME)
        self._table = np.zeros(TABLE_ENTRIES, ENTRY)
        self._progress = np.zeros(1, PROGRESS)

    @property
    def nodes(self) -> int:
        return int(self._progress["nodes"][0])

    def steps(self, position: Position, guess: int = 0) -> Iterator[Bounds]:
        """Pause every few milliseconds. The last bounds are exact, and come sooner if `guess` is near."""
        rules = position.rules
        bounds = Bounds(-rules.points, rules.points, None)
        root = self._frames[0]
        while not bounds.is_exact or bounds.move is None:
            target = min(max(guess, bounds.least + 1), bounds.most)
            _start(self._frames, self._table, self._progress, position.state, target)
            while not _go_on(self._frames, self._table, self._progress, NODES_PER_STEP):
                yield bounds
            guess = int(root["best"])
            if guess >= target:
                bit = int(root["best_move"])
                bounds = bounds._replace(
                    least=guess, move=rules.extra if bit == PASS else point_of(bit, rules.size)
                )
            else:
                bounds = bounds._replace(most=guess)
        yield bounds

    def solve(self, position: Position) -> Bounds:
        """All the steps at once."""
        *_, exact = self.steps(position)
        return exact
