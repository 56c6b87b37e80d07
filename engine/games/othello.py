"""Othello. A side passes only when it has no move, and the empty squares count for the winner."""

import numpy as np

from fupan.engine.compiler import Array, inner
from fupan.engine.games import symmetry
from fupan.engine.games.game import BLACK, EMPTY, ON, WHITE, Game, State, fill, state_type

# A set of squares is two words of five rows each. A spare bit ends every row, so that no line wraps.
Squares = tuple[int, int]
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
def _step(squares: Squares, direction: int, onto: Squares) -> Squares:
    """Those of `onto` that lie one step from `squares`."""
    low, high = squares
    if direction > 0:
        low, high = low << direction, high << direction | low >> WORD - direction
    else:
        low, high = low >> -direction | high << WORD + direction, high >> -direction
    return low & onto[0], high & onto[1]


@inner
def _run(state: State, squares: Squares, direction: int, colour: int) -> Squares:
    """The unbroken lines of `colour`'s discs that start next to `squares`."""
    discs = _discs(state, colour)
    run = _step(squares, direction, discs)
    for _ in range(state.size - 3):
        run = _union(run, _step(run, direction, discs))
    return run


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
def _moves(state: State, colour: int) -> Squares:
    moves, empty = (0, 0), _discs(state, EMPTY)
    for direction in DIRECTIONS:
        run = _run(state, _discs(state, colour), direction, -colour)
        moves = _union(moves, _step(run, direction, empty))
    return moves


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
    state.over = _moves(state, BLACK) == (0, 0) and _moves(state, WHITE) == (0, 0)


@inner
def put(state: State, point: int, colour: int) -> None:
    _turn(state, _square(point // state.size, point % state.size), colour)


@inner
def _flipped(state: State, square: Squares) -> Squares:
    """The discs that a move on `square` turns over."""
    colour, flipped = state.to_move, (0, 0)
    for direction in DIRECTIONS:
        run = _run(state, square, direction, -colour)
        if _step(run, direction, _discs(state, colour)) != (0, 0):
            flipped = _union(flipped, run)
    return flipped


@inner
def play(state: State, move: int) -> None:
    if move < state.size**2:
        square = _square(move // state.size, move % state.size)
        _turn(state, _union(square, _flipped(state, square)), state.to_move)


@inner
def mark_legal(state: State, mask: Array) -> None:
    size, moves = state.size, _moves(state, state.to_move)
    for row in range(size):
        for column in range(size):
            mask[row * size + column] = _row(moves, row) >> column & 1
    mask[size**2] = moves == (0, 0)


def _out_of_line(row: int, column: int) -> Squares:
    """The squares that share no row, column or diagonal with this one."""
    apart = ((r, c) for r, c in np.ndindex(10, 10) if r != row and abs(c - column) not in (0, abs(r - row)))
    high, low = divmod(sum(1 << r * STRIDE + c for r, c in apart), 1 << WORD)
    return low, high


OUT_OF_LINE = np.array([[_out_of_line(row, column) for column in range(10)] for row in range(10)])


@inner
def mark_sensible(state: State, mask: Array) -> None:
    """A move that takes every disc is the only one, since a policy that prizes few discs overlooks it."""
    mark_legal(state, mask)
    size, theirs = state.size, _discs(state, -state.to_move)
    for row in range(size):
        for column in range(size):
            safe = theirs[0] & OUT_OF_LINE[row, column, 0] | theirs[1] & OUT_OF_LINE[row, column, 1]
            if not safe and mask[row * size + column] and _flipped(state, _square(row, column)) == theirs:
                for move in range(size**2):
                    mask[move] = move == row * size + column
                return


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
    own_moves = _draw(state, _moves(state, colour), view, planes[OWN_MOVES])
    their_moves = _draw(state, _moves(state, -colour), view, planes[THEIR_MOVES])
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
