"""A position in which the player went wrong."""

from dataclasses import asdict, dataclass
from typing import Any, Self

from fupan.engine.games.game import BLACK, WHITE
from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.records import Source, read_first_record, to_sgf
from fupan.engine.records.nodes import Node
from fupan.engine.records.writing import LETTERS, game_tree, sgf_move
from fupan.tools.reviews.measures import Measure
from fupan.tools.reviews.verdicts import best_line
from fupan.trainer.control.appraisal import Appraisal

COLOURS = {COLOUR_NAMES[colour]: colour for colour in (BLACK, WHITE)}


@dataclass(frozen=True)
class Problem:
    """It has what RGSC's buffer needs of a state. Moves are kept by name."""

    board: str
    """The game, and a hash of the stones and the side to move."""
    sgf: str
    """The game up to the position."""
    to_move: str
    played: str
    lost: str
    """What that move cost, in words."""
    line: list[str]
    """The best play that the search found."""
    origin: str

    @classmethod
    def of(cls, appraisal: Appraisal, measure: Measure, origin: str) -> Self:
        position = appraisal.turn.before
        name = position.rules.format_move
        return cls(
            board=f"{position.rules.name} {position.key()}",
            sgf=to_sgf(position),
            to_move=COLOUR_NAMES[position.to_move],
            played=name(appraisal.turn.move),
            lost=measure.describe(measure.lost(appraisal)),
            line=list(map(name, best_line(appraisal))),
            origin=origin,
        )

    def key(self) -> str:
        return self.board

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    def position(self) -> Position:
        position = read_first_record(Source("a problem of the deck", self.sgf.encode())).final
        position.to_move = COLOURS[self.to_move]
        position.forget_passes()
        return position

    def as_sgf_problem(self) -> Node:
        """The stones alone, and then the best line and the game's move as variations, marked good and bad."""
        position = self.position()
        start = Position.from_stones(position.rules, position.stones(), position.to_move)
        root = game_tree(start, {"GN": self.origin, "C": f"{self.to_move.capitalize()} to play."})
        if position.last_point is not None:
            root.set("CR", sgf_move(position.rules, position.last_point))
        _add_line(root, position, self.line).set("TE", "1").set("C", "Correct.")
        _add_line(root, position, [self.played]).set("BM", "1").set("C", f"Wrong: this lost {self.lost}.")
        return root


def _add_line(root: Node, start: Position, names: list[str]) -> Node:
    """Returns its first node."""
    position = start.copy()
    node = root
    for move in map(position.rules.parse_move, names):
        node = node.add_child().set(LETTERS[position.to_move], sgf_move(position.rules, move))
        position.force(move, position.to_move)
    return root.children[-1]
