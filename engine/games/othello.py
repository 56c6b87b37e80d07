"""Othello. A side passes only when it has no move, and the empty squares count for the winner."""

from collections.abc import Callable

import numpy as np

from fupan.engine.games import symmetry
from fupan.engine.games.game import BLACK, EMPTY, ON, WHITE, Game, State, fill, state_type
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

# A set of squares is two words of five rows each. A spare bit ends every row, so that no line wraps.
Squares = tuple[int, int]
Board = tuple[Squares, Squares, Squares, int]  # The mover's discs, the other's, the empty squares, the size
STRIDE = 11
WORD = 5 * STRIDE
DIRECTIONS = (1, STRIDE - 1, STRIDE, STRIDE + 1, -1, 1 - STRIDE, -STRIDE, -1 - STRIDE)

STATE = state_type(("discs", np.int64, (3, 2)))  # [colour + 1, word]; the middle pair is the empty squares


@inner
def _square(row: int, column: int) -> Squares:
    bit = row * STRIDE + column
    return (1 << bit, 0) if bit < WORD else (0, 1 << bit - WORD)


@inner
def _row(squares: Squares, row: int) -> int:
    """One row's bits, with column 0 lowest."""
    return squares[0] >> row * STRIDE if row < 5 else squares[1] >> (row - 5) * STRIDE


@inner
def _union(first: Squares, second: Squares) -> Squares:
    return first[0] | second[0], first[1] | second[1]


@inner
def _without(squares: Squares, others: Squares) -> Squares:
    return squares[0] & ~others[0], squares[1] & ~others[1]


@inner
def _first(squares: Squares) -> Squares:
    return (squares[0] & -squares[0], 0) if squares[0] else (0, squares[1] & -squares[1])


@inner
def _at_most(count: int, squares: Squares) -> bool:
    for _ in range(count):
        squares = _without(squares, _first(squares))
    return squares == (0, 0)


@inner
def _step(squares: Squares, direction: int, onto: Squares) -> Squares:
    """Those of `onto` that lie one step from `squares`."""
    low, high = squares
    if direction > 0:
        low, high = low << direction, high << direction | low >> WORD - direction
    else:
        low, high = low >> -direction | high << WORD + direction, high >> -direction
    return low & onto[0], high & onto[1]


@inner
def _run(board: Board, squares: Squares, direction: int) -> Squares:
    """The unbroken lines of the other's discs that start next to `squares`."""
    theirs, size = board[1], board[3]
    run = _step(squares, direction, theirs)
    for _ in range(size - 3):
        run = _union(run, _step(run, direction, theirs))
    return run


@inner
def _moves(board: Board) -> Squares:
    moves = (0, 0)
    for direction in DIRECTIONS:
        moves = _union(moves, _step(_run(board, board[0], direction), direction, board[2]))
    return moves


@inner
def _after(board: Board, square: Squares) -> Board:
    """The board that a move on `square` leaves to the other side. No square is a pass."""
    own, theirs, empty, size = board
    gained = square
    for direction in DIRECTIONS:
        run = _run(board, square, direction)
        if _step(run, direction, own) != (0, 0):
            gained = _union(gained, run)
    return _without(theirs, gained), _union(own, gained), _without(empty, square), size


@inner
def _discs(state: State, colour: int) -> Squares:
    return state.discs[colour + 1, 0], state.discs[colour + 1, 1]


@inner
def _paint(state: State, squares: Squares, colour: int) -> None:
    for content in range(3):
        state.discs[content, 0] &= ~squares[0]
        state.discs[content, 1] &= ~squares[1]
    state.discs[colour + 1, 0] |= squares[0]
    state.discs[colour + 1, 1] |= squares[1]


@inner
def _board(state: State, colour: int) -> Board:
    return _discs(state, colour), _discs(state, -colour), _discs(state, EMPTY), state.size


@inner
def start(state: State) -> None:
    middle = (state.size // 2 - 1, state.size // 2)
    for row in range(state.size):
        for column in range(state.size):
            colour = (WHITE if row == column else BLACK) if row in middle and column in middle else EMPTY
            _paint(state, _square(row, column), colour)


@inner
def _turn(state: State, squares: Squares, colour: int) -> None:
    _paint(state, squares, colour)
    state.over = _moves(_board(state, BLACK)) == (0, 0) and _moves(_board(state, WHITE)) == (0, 0)


@inner
def put(state: State, point: int, colour: int) -> None:
    _turn(state, _square(point // state.size, point % state.size), colour)


@inner
def play(state: State, move: int) -> None:
    if move < state.size**2:
        square = _square(move // state.size, move % state.size)
        _turn(state, _after(_board(state, state.to_move), square)[1], state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    size, moves = state.size, _moves(_board(state, state.to_move))
    for row in range(size):
        for column in range(size):
            mask[row * size + column] = _row(moves, row) >> column & 1
    mask[size**2] = moves == (0, 0)


def _in_line(row: int, column: int) -> Squares:
    """The squares that share a row, column or diagonal with this one: all that a move on it could flip."""
    lined = ((r, c) for r, c in np.ndindex(10, 10) if r == row or abs(c - column) in (0, abs(r - row)))
    high, low = divmod(sum(1 << r * STRIDE + c for r, c in lined), 1 << WORD)
    return low, high


IN_LINE = np.array([[_in_line(row, column) for column in range(10)] for row in range(10)])
FEW, HUNT = 3, 4
"""A wipe-out is looked for among lines of up to HUNT moves, of which each leaves at most FEW discs."""


@inner
def _wiped_out(board: Board) -> bool:
    return board[0] == (0, 0)


def _doomed_within(moves: int) -> Callable[[Board], bool]:
    """A test of whether the mover cannot keep a disc. One function a depth, as Numba caches no recursion."""
    if moves == 0:
        return _wiped_out
    doomed_sooner = _doomed_within(moves - 1)

    def doomed(board: Board) -> bool:
        if _wiped_out(board) or not _at_most(FEW, board[0]):
            return _wiped_out(board)
        replies = _moves(board)
        while True:
            hunter = _after(board, _first(replies))
            attacks = _moves(hunter)
            while attacks != (0, 0) and not doomed_sooner(_after(hunter, _first(attacks))):
                attacks = _without(attacks, _first(attacks))
            replies = _without(replies, _first(replies))
            if attacks == (0, 0) or replies == (0, 0):
                return attacks != (0, 0)

    doomed.__qualname__ += str(moves)  # Cached code is linked by name.
    return inner(doomed)


_doomed = _doomed_within(HUNT - 1)


@inner
def _wipe_out(board: Board, legal: Array) -> int:
    """A move that takes every disc, or else one that is sure to lead to that, or else -1."""
    size, slower = board[3], -1
    for row in range(size):
        for column in range(size):
            move, in_line = row * size + column, (IN_LINE[row, column, 0], IN_LINE[row, column, 1])
            if legal[move] and _at_most(FEW, _without(board[1], in_line)):
                left = _after(board, _square(row, column))
                if _wiped_out(left):
                    return move
                if slower < 0 and _doomed(left):
                    slower = move
    return slower


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """A move that forces a wipe-out is the only one, since a policy that prizes few discs overlooks it."""
    mark_legal(state, mask)
    fatal = _wipe_out(_board(state, state.to_move), mask)
    if fatal >= 0:
        for move in range(state.size**2):
            mask[move] = move == fatal


@inner
def _content(state: State, row: int, column: int) -> int:
    black, white = _discs(state, BLACK), _discs(state, WHITE)
    return (_row(black, row) >> column & 1) - (_row(white, row) >> column & 1)


@inner
def write_stones(state: State, stones: Array) -> None:
    for point in range(state.size**2):
        stones[point] = _content(state, point // state.size, point % state.size)


@inner
def score(state: State) -> float:
    lead = empty = 0
    for row in range(state.size):
        for column in range(state.size):
            content = _content(state, row, column)
            lead += content
            empty += content == EMPTY
    return float(lead + np.sign(lead) * empty * state.over)


ONES, OWN, THEIRS, OWN_MOVES, THEIR_MOVES, PARITY, OWN_MOBILITY, THEIR_MOBILITY = range(8)


@inner
def _draw(state: State, squares: Squares, view: Array, plane: Array) -> int:
    """Mark `squares` on a plane, and count them."""
    size, count = state.size, 0
    for row in range(size):
        bits = _row(squares, row)
        for column in range(size):
            plane[view[row * size + column]] = ON * (bits >> column & 1)
            count += bits >> column & 1
    return count


@inner
def write_planes(state: State, view: Array, planes: Array) -> None:
    colour = state.to_move
    discs = _draw(state, _discs(state, colour), view, planes[OWN])
    discs += _draw(state, _discs(state, -colour), view, planes[THEIRS])
    own_moves = _draw(state, _moves(_board(state, colour)), view, planes[OWN_MOVES])
    their_moves = _draw(state, _moves(_board(state, -colour)), view, planes[THEIR_MOVES])
    for plane, level in (
        (ONES, ON),
        (PARITY, ON * (discs % 2)),
        (OWN_MOBILITY, 2 * own_moves),
        (THEIR_MOBILITY, 2 * their_moves),
    ):
        fill(planes[plane], level)


OTHELLO = Game(
    name="othello",
    sizes=range(6, 11, 2),
    default_size=8,
    default_komi=None,
    extra_move="pass",
    go_coordinates=False,
    sgf_number=2,
    symmetries=symmetry.ALL,
    planes=8,
    plain_planes=3,
    planes_version=1,
    state=STATE,
    start=start,
    put=put,
    play=play,
    mark_legal=mark_legal,
    mark_sensible=mark_sensible,
    score=score,
    write_stones=write_stones,
    write_owners=write_stones,
    write_planes=write_planes,
)
