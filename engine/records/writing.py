"""From a position to SGF."""

from collections.abc import Mapping
from importlib.metadata import version

import numpy as np

from fupan.engine.games.game import BLACK, BY_NAME, WHITE
from fupan.engine.games.geometry import Board
from fupan.engine.games.notation import PLAIN_COLUMNS
from fupan.engine.games.position import Position
from fupan.engine.games.rules import Rules
from fupan.engine.records.nodes import Node
from fupan.engine.records.rule_names import written_name

LETTERS = {BLACK: "B", WHITE: "W"}


def sgf_move(rules: Rules, move: int) -> str:
    """A point with Go's coordinates is two letters. Others are as HexGui and Edax write them."""
    if move == rules.extra:
        return "" if rules.game.go_coordinates else rules.format_move(move).replace("pass", "PA")
    if move >= rules.numbers.first_action:
        return rules.format_move(move)
    return "".join(
        PLAIN_COLUMNS[column] + (PLAIN_COLUMNS[row] if rules.game.go_coordinates else str(row + 1))
        for row, column in rules.path_of(move)
    )


def _sgf_size(board: Board) -> str:
    return str(board.rows) if board.rows == board.columns else f"{board.columns}:{board.rows}"


def game_tree(position: Position, properties: Mapping[str, str]) -> Node:
    """The root of the position's record, with a node below it for each move."""
    rules = position.rules
    root = Node()
    header = {"FF": "4", "CA": "UTF-8", "GM": str(rules.game.sgf_number), "SZ": _sgf_size(rules.board)}
    if rules.game.sgf_number == BY_NAME:
        header["GAME"] = rules.name
    if rules.game.default_komi is not None:
        header["KM"] = f"{rules.komi:g}"
    if rules.game.has_rule_sets:
        header["RU"] = written_name(rules.rule_set)
    for name, text in {**header, "AP": f"Fupan:{version('fupan')}", **properties}.items():
        root.set(name, text)
    if rules.game.put:
        stones = Position(rules).stones() if position.setup is None else position.setup
        for colour, letter in LETTERS.items():
            points = np.flatnonzero(stones == colour).tolist()
            root.set(f"A{letter}", *(sgf_move(rules, point) for point in points))
    if position.setup is not None:
        root.set("PL", LETTERS[position.colours[0] if position.colours else position.to_move])
    node = root
    for move, colour in zip(position.moves, position.colours, strict=True):
        node = node.add_child().set(LETTERS[colour], sgf_move(rules, move))
    return root


def to_sgf(position: Position, properties: Mapping[str, str] | None = None, comment: str = "") -> str:
    """`properties` go into the root, such as PB and RE. `comment` goes with the last move."""
    root = game_tree(position, properties or {})
    if comment:
        root.main_line()[-1].set("C", comment)
    return root.serialise()
