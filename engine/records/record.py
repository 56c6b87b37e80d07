"""One game of a file. It has been checked, and rebuilds its positions when they are asked for."""

from collections.abc import Iterator, Sequence
from functools import cached_property, lru_cache
from itertools import islice, pairwise
from typing import NamedTuple, overload

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position
from fupan.engine.records import syntax
from fupan.engine.records.dialects import Dialect
from fupan.engine.records.nodes import Node, StoredTrees
from fupan.engine.records.replaying import Replay
from fupan.engine.records.results import DRAW, winning_letter

MAX_MAIN_LINE = 10_000
TURNS_PER_BLOCK = 512
"""Turns are rebuilt this many at a time, which is the whole of an ordinary game."""


class Turn(NamedTuple):
    """A move of the main line, with the position that it was played in."""

    node: Node
    before: Position
    move: int


class StoredGame(NamedTuple):
    """Where a game begins in its file."""

    trees: StoredTrees
    start: int

    def node(self, offset: int) -> Node:
        return self.trees.node(self.start, offset)

    def root(self) -> Node:
        return self.node(self.offsets(1)[0])

    def offsets(self, most: int) -> list[int]:
        """Those of the first nodes of the main line."""
        return list(islice(syntax.main_line(self.trees.content, self.start), most))

    def copy_of_line(self, most: int = MAX_MAIN_LINE) -> list[Node]:
        """The first nodes of the main line as the file has them, whatever has been edited since."""
        line = [Node(syntax.properties_at(self.trees.content, offset)) for offset in self.offsets(most)]
        for parent, child in pairwise(line):
            parent.children.append(child)
        return line


class Turns(Sequence[Turn]):
    """The moves of a main line. A position takes kilobytes, so only those last asked for are kept."""

    def __init__(self, game: StoredGame, dialect: Dialect, length: int) -> None:
        self._game = game
        self._dialect = dialect
        self._length = length

    def __len__(self) -> int:
        return self._length

    def __iter__(self) -> Iterator[Turn]:
        if self._length > TURNS_PER_BLOCK:
            return _turns_from(0, self._game, self._dialect)
        return iter(_block_of_turns(0, self._game, self._dialect))

    @overload
    def __getitem__(self, index: int) -> Turn: ...
    @overload
    def __getitem__(self, index: slice) -> list[Turn]: ...
    def __getitem__(self, index: int | slice) -> Turn | list[Turn]:
        chosen = range(self._length)[index]
        if isinstance(chosen, range):
            return [self[each] for each in chosen]
        block, place = divmod(chosen, TURNS_PER_BLOCK)
        return _block_of_turns(block, self._game, self._dialect)[place]

    def __eq__(self, other: object) -> bool:
        return self is other or (isinstance(other, list) and list(self) == other)


def _turns_from(first: int, game: StoredGame, dialect: Dialect) -> Iterator[Turn]:
    offsets = game.offsets(MAX_MAIN_LINE)
    replay = Replay(game.copy_of_line(), dialect)
    for index, move in islice(replay.steps(), first, None):
        yield Turn(game.node(offsets[index]), replay.position.copy(), move)


@lru_cache(maxsize=2)
def _block_of_turns(block: int, game: StoredGame, dialect: Dialect) -> list[Turn]:
    return list(islice(_turns_from(block * TURNS_PER_BLOCK, game, dialect), TURNS_PER_BLOCK))


class Record:
    """One game. `root` holds everything that the file said about it, and may be edited."""

    def __init__(self, game: StoredGame, collection: list[Node], dialect: Dialect, moves: int) -> None:
        self._game = game
        self.root = game.root()
        self.collection = collection
        """The root of every record in its file."""
        self.dialect = dialect
        self.turns: Sequence[Turn] = Turns(game, dialect, moves)

    @cached_property
    def final(self) -> Position:
        """The position at the end of the main line."""
        replay = Replay(self._game.copy_of_line(), self.dialect)
        replay.finish()
        return replay.position

    def player(self, colour: int) -> str:
        """The name, which is empty if the record has none. Even on Little Golem, PB is the first player."""
        return self.root.text("PB" if colour == BLACK else "PW").strip()

    @property
    def winner(self) -> int | None:
        """BLACK, WHITE, EMPTY for a draw, or None if the record does not say."""
        letter = winning_letter(self.root.text("RE") or self.dialect.result)
        if letter:
            # Little Golem's result too names the first player B, although its moves do not.
            return {"B": BLACK, "W": WHITE, DRAW: EMPTY}[letter]
        if self.dialect.rules.game.resumable:
            return None  # A finished Go board may still hold dead stones.
        return self.final.winner() if self.final.over else None
