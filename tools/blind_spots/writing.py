"""A blind spot as a game record. Its main line ends at the position, and a variation has the proof."""

from fupan.engine.games.position import COLOUR_NAMES, Position
from fupan.engine.records.nodes import Node
from fupan.engine.records.writing import LETTERS, game_tree, sgf_move
from fupan.tools.blind_spots.suspects import Suspect, View
from fupan.tools.reviews.measures import WIN_RATE, Measure
from fupan.trainer.control.sgf_openings import DUMP_NAME

LONGEST_PROOF = 12


def _describe(view: View, position: Position, measure: Measure) -> str:
    lead = "" if measure == WIN_RATE else f", a lead of {view.score:+.1f}"
    return f"{view.thinker}: {view.winrate:.0%}{lead}, and {position.rules.format_move(view.line[0])}."


def _comment(spot: Suspect, position: Position, measure: Measure) -> str:
    stakes = WIN_RATE.describe(50 * abs(spot.truth.value - spot.network.value))
    if measure != WIN_RATE:
        stakes += f" and {measure.describe(abs(spot.truth.score - spot.network.score))}"
    proof = " ".join(map(position.rules.format_move, spot.truth.line[:LONGEST_PROOF]))
    lines = [
        f"{COLOUR_NAMES[position.to_move].capitalize()} is to move. The network is off by {stakes}.",
        *(_describe(view, position, measure) for view in (spot.network, spot.shallow, spot.truth)),
        f"The proof: {proof}.",
        "The numbers mark that line, and the square is the network's move. The other variation plays it out.",
    ]
    return "\n".join(lines)


def _mark(node: Node, spot: Suspect, position: Position) -> None:
    """A point that the proof comes back to keeps its first number."""
    rules = position.rules
    numbers: dict[int, int] = {}
    for number, point in enumerate(map(rules.point_of, spot.truth.line[:LONGEST_PROOF]), 1):
        if point is not None:
            numbers.setdefault(point, number)
    node.set("LB", *(f"{sgf_move(rules, point)}:{number}" for point, number in numbers.items()))
    squares = map(rules.point_of, spot.network.line)
    node.set("SQ", *(sgf_move(rules, point) for point in squares if point is not None))


def _add_proof(parent: Node, last: Node, spot: Suspect, position: Position) -> None:
    """It repeats the `last` move first. Below that move's own node it would be the main line."""
    node = Node(dict(last.properties))
    parent.children.append(node)
    node.set("C", "The same position, followed by the deep search's line.")
    position = position.copy()
    for move in spot.truth.line[:LONGEST_PROOF]:
        node = node.add_child().set(LETTERS[position.to_move], sgf_move(position.rules, move))
        position.force(move, position.to_move)


def as_sgf(spot: Suspect, measure: Measure) -> str:
    position = spot.opening.position()
    root = game_tree(position, {"GN": DUMP_NAME.format(spot.regret)})
    *earlier, last = root.main_line()
    _add_proof(earlier[-1], last, spot, position)
    _mark(last, spot, position)
    last.set("C", _comment(spot, position, measure))
    return root.serialise()
