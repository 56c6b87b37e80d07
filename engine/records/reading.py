"""From an SGF file, as programs really save them, to the positions of its main line."""

import logging
import re
from dataclasses import dataclass, replace
from pathlib import Path
from typing import NamedTuple

from fupan.engine.games.game import BLACK, EMPTY, WHITE
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.records.charsets import decode_record
from fupan.engine.records.dialects import Dialect, game_of, rules_of, written_moves
from fupan.engine.records.nodes import Node, parse_collection
from fupan.engine.records.writing import game_tree
from fupan.engine.system.errors import FupanError, IllegalMoveError, printable

log = logging.getLogger(__name__)

MAX_BYTES = 16 << 20
MAX_MAIN_LINE = 10_000


class Turn(NamedTuple):
    """A move of the main line, with the position that it was played in."""

    node: Node
    before: Position
    move: int


@dataclass
class Record:
    """One game. `root` holds everything that the file said about it."""

    root: Node
    collection: list[Node]
    """The root of every record in its file."""
    dialect: Dialect
    turns: list[Turn]
    final: Position

    @property
    def winner(self) -> int | None:
        """BLACK, WHITE, EMPTY for a draw, or None if the record does not say."""
        result = self.root.text("RE").strip().upper()
        if result in ("0", "DRAW", "JIGO"):
            return EMPTY
        if found := re.match(r"(B|W)(LACK|HITE)?\s*(\+|WINS|$)", result):
            return self.dialect.colour(found[1])
        # A finished Go board may still hold dead stones.
        return self.final.winner() if self.final.over and not self.final.rules.game.resumable else None


def read_records(path: Path | str, charset: str | None = None) -> list[Record]:
    """Every game in a file. Warnings go to the log."""
    name = printable(str(path))
    try:
        if not Path(path).is_file():
            raise FupanError("there is no such file")
        with Path(path).open("rb") as file:
            content = file.read(MAX_BYTES + 1)
        if len(content) > MAX_BYTES:
            raise FupanError(f"it is larger than the limit of {MAX_BYTES >> 20} MB")
        text, guess = decode_record(content, charset)
        if guess:
            log.warning("%s does not name its character set; reading it as %s", name, guess)
        roots = _transcript(text) or parse_collection(text)
        if len(roots) == 1:
            return [_replay(roots[0], roots, name, "")]
        known = [(number, root) for number, root in enumerate(roots, 1) if game_of(root)] or [(1, roots[0])]
        if len(known) < len(roots):
            log.warning("%s: passing over %d records of other games", name, len(roots) - len(known))
        return [_replay(root, roots, name, f"game {number}, ") for number, root in known]
    except (OSError, ValueError) as error:
        raise FupanError(f"{name}: {getattr(error, 'strerror', error)}") from error
    except FupanError as error:
        raise FupanError(f"{name}: {error}") from error


def record_files(path: Path) -> list[Path]:
    """A file itself, or the SGF files anywhere under a folder. Hidden ones are left out."""
    if not path.is_dir():
        return [path]
    found = sorted(each for each in path.rglob("[!.]*") if each.suffix.lower() == ".sgf" and each.is_file())
    if not found:
        raise FupanError(f"there is no SGF file in {path}")
    return found


def _transcript(text: str) -> list[Node]:
    """An Othello game as people paste it, f5d6c3…, with or without its passes."""
    if not re.fullmatch(r"(?:[a-h][1-8]|pa|ps|--){1,130}", squeezed := "".join(text[:2000].lower().split())):
        return []
    position = Position(Rules.of("othello", 8))
    for number, square in enumerate(re.findall("[a-h][1-8]", squeezed), 1):
        position.pass_if_forced()
        try:
            position.play(square)
        except IllegalMoveError as error:
            raise FupanError(f"move {number}: {error}") from error
    return [game_tree(position, {})]


def _replay(root: Node, collection: list[Node], name: str, where: str) -> Record:
    line, turns = root.main_line(), list[Turn]()
    if len(line) > MAX_MAIN_LINE:
        raise FupanError(f"{where}its main line is longer than the limit of {MAX_MAIN_LINE} nodes")
    dialect = Dialect.of(root, rules_of(root))
    position = Position(dialect.rules)
    for node in line:
        try:
            position = _set_up(position, node, dialect)
            for letter, word in written_moves(node):
                if (move := dialect.move(word)) is not None:
                    position = _in_turn(position, dialect.colour(letter), move)
                    turns.append(Turn(node, position.copy(), move))
                    _play(position, move, f"{name}: {where}move {len(turns)}")
        except FupanError as error:
            number = len(turns) + (not turns or turns[-1].node is not node)
            raise FupanError(f"{where}move {number}: {error}") from error
    return Record(root, collection, dialect, turns, position)


def _set_up(position: Position, node: Node, dialect: Dialect) -> Position:
    stones, to_move = position.stones().ravel(), position.to_move
    if {"AB", "AW"} <= node.properties.keys() and position.setup is None and not position.moves:
        stones[:] = EMPTY  # Othello's four discs are listed, not added to.
    for name, colour in (("AE", EMPTY), ("AB", dialect.colour("B")), ("AW", dialect.colour("W"))):
        for text in node.texts(name):
            stones[dialect.points(text)] = colour
    if (stones != position.stones().ravel()).any():
        handicap = not position.moves and WHITE not in stones and BLACK in stones
        position = Position.from_stones(position.rules, stones, WHITE if handicap else to_move)
    if (letter := node.text("PL").strip().upper()[:1]) in ("B", "W", "1", "2"):
        position.to_move = dialect.colour({"1": "B", "2": "W"}.get(letter, letter))
    return position


def _in_turn(position: Position, colour: int, move: int) -> Position:
    rules = position.rules
    if colour != position.to_move:
        position.pass_if_forced()
    if move == rules.extra and rules.game.extra_move != "pass":
        position.set_rules(replace(rules, swap=True))
    position.to_move = colour
    return position


def _play(position: Position, move: int, where: str) -> None:
    rules = position.rules
    try:
        position.play(move)
    except IllegalMoveError as error:
        if move < rules.points and position.stones().flat[move] != EMPTY:
            raise IllegalMoveError(f"{rules.format_move(move)} is already occupied") from error
        # Go has other rules than ours, and a game that stones only fill up may be played on past its end.
        lenient = rules.game.resumable or (position.over and not rules.game.scored and not rules.game.steps)
        if move != rules.extra and lenient:
            log.warning("%s: %s under our rules; playing it all the same", where, error)
        elif not (move == rules.extra and rules.game.extra_move == "pass" and position.over):
            raise  # Otherwise it is one of the passes that some programs end a game with.
        position.force(move, position.to_move)
