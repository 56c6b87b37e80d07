"""What a linear policy sees of a move: what lies on each point near its two ends.

An atom is one such fact. For each there is a word with a bit for each of 64 moves, so that a pattern is
matched against them all at once.
"""

from enum import IntEnum
from typing import NamedTuple, Self

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import EMPTY, State, fill
from fupan.engine.games.geometry import NOWHERE
from fupan.engine.games.rules import Rules
from fupan.engine.system.arrays import Array
from fupan.engine.system.compiler import inner

REACH = 2
OFFSETS = tuple((down, right) for down in range(-REACH, REACH + 1) for right in range(-REACH, REACH + 1))
WORD = 64


class End(IntEnum):
    """Of a move. One that places a stone has only a target."""

    TARGET = 0
    SOURCE = 1


class Content(IntEnum):
    """A point has one of the first four, and any of the rest."""

    EMPTY = 0
    OWN = 1
    THEIRS = 2
    OFF_BOARD = 3
    LAST_MOVE = 4
    MARKED = 5
    """With a mark that a person would see, such as a king's."""
    OTHER_END = 6


SITES = len(OFFSETS)
CONTENTS = len(Content)
NO_POINT = len(End) * SITES * CONTENTS
"""The one atom of a pass or a swap."""
ATOMS = NO_POINT + 1


def atom_of(end: int, offset: tuple[int, int], content: int) -> int:
    return (end * SITES + OFFSETS.index(offset)) * CONTENTS + content


def parts_of(atom: int) -> tuple[End, tuple[int, int], Content]:
    place, content = divmod(atom, CONTENTS)
    end, site = divmod(place, SITES)
    return End(end), OFFSETS[site], Content(content)


class Sight(NamedTuple):
    """A board's layout, and room for one state's moves. The point after the last stands for off the board."""

    sites: Array  # [points, SITES]: the point at each offset
    sources: Array  # [moves that are points or steps]: where each step begins, or NOWHERE
    shown_flags: int
    mask: Array  # [moves]
    stones: Array  # [points]
    marks: Array  # [points + 1]
    contents: Array  # [points + 1]
    moves: Array  # those that a search considers, first
    atoms: Array  # [words, ATOMS]

    @classmethod
    def of(cls, rules: Rules) -> Self:
        points = rules.points
        sites = rules.board.destinations(OFFSETS)
        marks = rules.game.marks.items()
        return cls(
            sites=np.where(sites == NOWHERE, points, sites),
            sources=rules.numbers.sources(),
            shown_flags=sum(flag for flag, mark in marks if mark.black or mark.white or mark.empty),
            mask=np.zeros(rules.moves, np.bool_),
            stones=np.zeros(points, np.int8),
            marks=np.zeros(points + 1, np.uint8),
            contents=np.full(points + 1, Content.OFF_BOARD, np.int64),
            moves=np.zeros(rules.moves, np.int64),
            atoms=np.zeros((rules.moves // WORD + 1, ATOMS), np.uint64),
        )


@inner
def _look_around(sight: Sight, point: int, other_end: int, last: int, bit: np.uint64, atoms: Array) -> None:
    """`atoms` are those of one end."""
    for site in range(SITES):
        seen = sight.sites[point, site]
        first = site * CONTENTS
        atoms[first + sight.contents[seen]] |= bit
        if seen == last:
            atoms[first + Content.LAST_MOVE] |= bit
        if sight.marks[seen] & sight.shown_flags:
            atoms[first + Content.MARKED] |= bit
        if seen == other_end:
            atoms[first + Content.OTHER_END] |= bit


@inner
def _read_board(state: State, sight: Sight) -> None:
    points = len(sight.stones)
    dispatch.write_stones(state, sight.stones)
    if sight.shown_flags:
        dispatch.write_marks(state, sight.marks[:points])
    for point in range(points):
        stone = sight.stones[point]
        held_by = Content.OWN if stone == state.to_move else Content.THEIRS
        sight.contents[point] = Content.EMPTY.value if stone == EMPTY else held_by.value


@inner
def look(state: State, sight: Sight) -> int:
    """Fill in `moves` and `atoms`, and return how many moves there are."""
    _read_board(state, sight)
    dispatch.mark_sensible(state, sight.mask)
    points = len(sight.stones)
    last = state.last_move % points if 0 <= state.last_move < len(sight.sources) else NOWHERE
    count = 0
    for move in range(len(sight.mask)):
        if not sight.mask[move]:
            continue
        atoms = sight.atoms[count // WORD]
        if count % WORD == 0:
            fill(atoms, 0)
        bit = np.uint64(1) << np.uint64(count % WORD)
        sight.moves[count] = move
        count += 1
        if move >= len(sight.sources):
            atoms[NO_POINT] |= bit
            continue
        target = move % points
        source = sight.sources[move]
        _look_around(sight, target, source, last, bit, atoms)
        if source != NOWHERE:
            _look_around(sight, source, target, last, bit, atoms[SITES * CONTENTS :])
    return count
