"""What ArdRi and Tablut share. Black attacks and moves first; White defends a king who starts on the throne.

A piece is captured when a move closes it in from two opposite sides. White wins if the king reaches the edge,
and Black by capturing him. A side passes only when it has no move.
"""

from typing import Any

from fupan.engine.games import pieces, repetition
from fupan.engine.games.game import BLACK, EMPTY, WHITE, Game, Mark, State
from fupan.engine.games.geometry import NOWHERE, Board
from fupan.engine.games.pieces import KING
from fupan.engine.games.symmetry import ALL
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

THRONE = pieces.OWN_FLAG


@inner
def set_up(state: State, colours: Array) -> None:
    pieces.set_up(state, colours)
    state.marks[len(colours) // 2] = KING | THRONE
    repetition.begin_afresh(state)


@inner
def is_king(state: State, point: int) -> bool:
    return bool(point != NOWHERE and state.marks[point] & KING)


@inner
def is_throne(state: State, point: int) -> bool:
    return bool(point == len(state.board) // 2)


@inner
def is_surrounded(state: State, neighbours: Array, king: int) -> bool:
    """By four attackers, or by three and the throne. `neighbours` are the destinations for STRAIGHT."""
    for point in neighbours[king]:
        if not pieces.holds(state, point, BLACK) and not is_throne(state, point):
            return False
    return True


@inner
def capture_around(state: State, neighbours: Array, arrival: int, hostile_throne: bool) -> bool:
    """Take the pieces, but never the king, that the one on `arrival` closes in. Were there any?"""
    captured = False
    for direction, victim in enumerate(neighbours[arrival]):
        if pieces.holds(state, victim, -state.to_move) and not is_king(state, victim):
            beyond = neighbours[victim, direction]
            if pieces.holds(state, beyond, state.to_move) or (hostile_throne and is_throne(state, beyond)):
                pieces.remove(state, victim)
                captured = True
    return captured


@inner
def check_escape(state: State, neighbours: Array, arrival: int) -> None:
    for point in neighbours[arrival]:
        if point == NOWHERE and is_king(state, arrival):
            pieces.finish_game(state, WHITE)


@inner
def finish_turn(state: State, captured: bool) -> None:
    pieces.finish_turn(state)
    if not state.over and repetition.is_standstill(state, captured, repetition.IDLE_TURNS):
        pieces.finish_game(state, EMPTY)


def game_on(board: Board, **facts: Any) -> Game:
    return pieces.game_on(
        board,
        board.rows,
        repetition.FIELDS,
        alternates=True,
        symmetries=ALL,
        extra_move="pass",
        marks={KING: Mark("the king", white="K"), THRONE: Mark("the throne", empty="#")},
        **facts,
    )
