"""Surakarta. A piece steps to any neighbouring point, or captures by running along a circuit.

The run must pass through a loop, and over nothing but empty points and its own start. A capture is two moves,
each of which names a point: the piece's, and its victim's. A side wins by taking every piece, or by having
more when the game comes to a standstill.
"""

import numpy as np

from fupan.engine.games import pieces, repetition
from fupan.engine.games.game import BLACK, EMPTY, WHITE, Mark, State, fill
from fupan.engine.games.geometry import ALL_AROUND, NOWHERE, square
from fupan.engine.games.symmetry import ALL
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

SIZE = 6
BOARD = square(SIZE)
NEIGHBOURS = BOARD.destinations(ALL_AROUND)
PASS = (1 + len(ALL_AROUND)) * BOARD.points
START = pieces.drawn("O " * 2 * SIZE + ". " * 2 * SIZE + "X " * 2 * SIZE)


def _circuit(line: int) -> Array:
    """Once around, along the four lines that are so far from an edge. A loop joins each to the next."""
    points = np.arange(BOARD.points).reshape(BOARD.shape)
    return np.concatenate([np.rot90(points, turns)[line] for turns in range(4)])


CIRCUITS = np.stack([_circuit(1), _circuit(2)])
LENGTH = 4 * SIZE

OUTER, INNER, THREATENED = (pieces.OWN_FLAG << shift for shift in range(3))
MARKS = {
    pieces.IN_HAND: pieces.IN_HAND_MARK,
    OUTER: Mark("on the circuit of the small loops"),
    INNER: Mark("on the circuit of the large loops"),
    THREATENED: Mark("a piece that could be captured"),
}


@inner
def start(state: State) -> None:
    pieces.set_up(state, START)
    repetition.begin_afresh(state)


@inner
def _victim(state: State, circuit: Array, place: int, way: int) -> int:
    """What the piece at this place of a circuit can capture by going one `way`, 1 or -1, or NOWHERE."""
    runner = circuit[place]
    for distance in range(1, LENGTH):
        point = circuit[(place + way * distance) % LENGTH]
        if point != runner and state.board[point] != EMPTY:
            has_looped = not 0 <= place % SIZE + way * distance < SIZE
            return int(point) if has_looped and state.board[point] != state.board[runner] else NOWHERE
    return NOWHERE


@inner
def play(state: State, move: int) -> None:
    step, target = pieces.step_and_target(state, move)
    captures = state.in_hand != NOWHERE
    if captures:
        pieces.carry(state, state.in_hand, target)
    elif step < 0:
        state.in_hand = target
        return
    elif move != PASS:
        down, right = ALL_AROUND[step]
        pieces.carry(state, target - down * SIZE - right, target)
    pieces.finish_turn(state)
    wiped_out = captures and pieces.count(state, state.to_move) == 0
    if wiped_out or repetition.is_standstill(state, captures, repetition.IDLE_TURNS):
        pieces.finish_game(state, np.sign(pieces.count(state, BLACK) - pieces.count(state, WHITE)))


@inner
def _mark_captures(state: State, mask: Array) -> None:
    """The pieces that can capture, or the victims of the one in hand."""
    for circuit in CIRCUITS:
        for place, runner in enumerate(circuit):
            if state.board[runner] == state.to_move and state.in_hand in (NOWHERE, runner):
                for way in (1, -1):
                    victim = _victim(state, circuit, place, way)
                    if victim != NOWHERE:
                        mask[runner if state.in_hand == NOWHERE else victim] = True


@inner
def mark_legal(state: State, mask: Array) -> None:
    fill(mask, 0)
    _mark_captures(state, mask)
    if state.in_hand == NOWHERE:
        for source in range(len(state.board)):
            if state.board[source] == state.to_move:
                for step, target in enumerate(NEIGHBOURS[source]):
                    if pieces.holds(state, target, EMPTY):
                        mask[pieces.step_number(state, step, target)] = True
        pieces.pass_if_stuck(mask)


@inner
def write_marks(state: State, marks: Array) -> None:
    pieces.write_marks(state, marks)
    for circuit, flag in ((CIRCUITS[0], OUTER), (CIRCUITS[1], INNER)):
        for place, point in enumerate(circuit):
            marks[point] |= flag
            if state.board[point] != EMPTY:
                for way in (1, -1):
                    victim = _victim(state, circuit, place, way)
                    if victim != NOWHERE:
                        marks[victim] |= THREATENED


SURAKARTA = pieces.game_on(
    BOARD,
    SIZE,
    repetition.FIELDS,
    name="surakarta",
    symmetries=ALL,
    steps=ALL_AROUND,
    extra_move="pass",
    marks=MARKS,
    start=start,
    play=play,
    mark_legal=mark_legal,
    write_marks=write_marks,
)
