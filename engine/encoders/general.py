"""Planes for a compiled game that has no encoder of its own. They come from its rules alone."""

from dataclasses import dataclass
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.encoders.encoder import ON, Encoder
from fupan.engine.games import dispatch
from fupan.engine.games.game import BLACK, Game, State, side
from fupan.engine.games.geometry import NOWHERE
from fupan.engine.games.moves import MoveNumbers
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import compiled, inner

ON_BOARD, BLACK_MOVES, OWN_STONES, THEIR_STONES, FIRST_MARK = range(5)

# After the marks come these for the side to move, and then these again for its opponent, were it to move.
# A move shows on the point where it ends, unless the name says otherwise.
LEGAL, SOURCES, WINS, LOSES, CAPTURES, VICTIMS = range(6)
OUTLOOK = 6


class Layout(NamedTuple):
    """A game and size, as compiled code needs them."""

    cells: Array
    flags: Array  # of the marks
    sources: Array  # [moves that are points or steps]: where each step begins, or NOWHERE
    sides: int  # 2 if the turn can be skipped, and otherwise 1

    @classmethod
    def of(cls, game: Game, numbers: MoveNumbers) -> Self:
        return cls(
            numbers.board.cells, np.array([*game.marks], np.int64), numbers.sources(), _sides_seen(game)
        )


class Room(NamedTuple):
    """To work in."""

    states: Array  # the one whose moves are tried, and the one after a move
    mask: Array  # [moves]
    stones: Array  # [points]
    stones_after: Array
    marks: Array


def _sides_seen(game: Game) -> int:
    return 2 if game.alternates or game.skip_turn else 1


@inner
def _write_plain(state: State, layout: Layout, view: Array, room: Room, planes: Array) -> None:
    dispatch.write_stones(state, room.stones)
    dispatch.write_marks(state, room.marks)
    for point in layout.cells:
        seen = view[point]
        planes[ON_BOARD, seen] = ON
        planes[BLACK_MOVES, seen] = ON if state.to_move == BLACK else 0
        planes[OWN_STONES, seen] = ON if room.stones[point] == state.to_move else 0
        planes[THEIR_STONES, seen] = ON if room.stones[point] == -state.to_move else 0
        for index, flag in enumerate(layout.flags):
            planes[FIRST_MARK + index, seen] = ON if room.marks[point] & flag else 0


@inner
def _write_captures(target: int, colour: int, view: Array, room: Room, planes: Array) -> None:
    dispatch.write_stones(room.states[1], room.stones_after)
    captured = 0
    for point in range(len(room.stones)):
        captured += (room.stones[point] == -colour) & (room.stones_after[point] != -colour)
    if captured:
        planes[CAPTURES, target] = max(planes[CAPTURES, target], ON * min(captured, 4))
        for point in range(len(room.stones)):
            if room.stones[point] == -colour and room.stones_after[point] != -colour:
                planes[VICTIMS, view[point]] = ON


@inner
def _write_outlook(layout: Layout, view: Array, room: Room, planes: Array) -> None:
    """Try each move in the room's first state."""
    colour = room.states[0].to_move
    after = room.states[1]
    dispatch.mark_legal(room.states[0], room.mask)
    for move in range(len(layout.sources)):
        if room.mask[move]:
            target = view[move % len(room.stones)]
            planes[LEGAL, target] = ON
            if layout.sources[move] != NOWHERE:
                planes[SOURCES, view[layout.sources[move]]] = ON
            dispatch.copy_state(room.states, 0, room.states, 1)
            dispatch.play(after, move)
            lead = dispatch.score(after) * colour if after.over else 0.0
            if lead != 0:
                planes[WINS if lead > 0 else LOSES, target] = ON
            _write_captures(target, colour, view, room, planes)


@compiled
def _write_batch(
    states: Array, views: Array, symmetries: Array, layout: Layout, room: Room, planes: Array
) -> None:
    for row in range(len(states)):
        view = views[symmetries[row], side(states[row].to_move)]
        _write_plain(states[row], layout, view, room, planes[row])
        if not states[row].over:
            dispatch.copy_state(states, row, room.states, 0)
            for turn in range(layout.sides):
                if turn:
                    dispatch.skip_turn(room.states[0])
                first = FIRST_MARK + len(layout.flags) + turn * OUTLOOK
                _write_outlook(layout, view, room, planes[row, first:])


@dataclass(frozen=True, eq=False, kw_only=True)
class GeneralEncoder(Encoder):
    """The stones and the marks, and what each side's moves would do at once."""

    layouts: dict[int, Layout]
    """By size, made as they are needed."""

    @classmethod
    def of(cls, game: Game) -> Self:
        plain = FIRST_MARK + len(game.marks)
        planes = plain + _sides_seen(game) * OUTLOOK
        return cls(game=game, version=1, planes=planes, plain_planes=plain, layouts={})

    def write(self, states: Array, size: int, symmetries: Array, planes: Array) -> None:
        if size not in self.layouts:
            self.layouts[size] = Layout.of(self.game, self.game.move_numbers(size))
        views = self.views(size)
        points = planes.shape[2]
        room = Room(
            states=np.zeros(2, states.dtype),
            mask=np.zeros(views.shape[2], np.bool_),
            stones=np.zeros(points, np.int8),
            stones_after=np.zeros(points, np.int8),
            marks=np.zeros(points, np.uint8),
        )
        _write_batch(np.ascontiguousarray(states), views, symmetries, self.layouts[size], room, planes)
