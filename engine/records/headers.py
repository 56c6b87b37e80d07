"""What a record says of its game: which it is, its board, its komi, its handicap and its rules."""

import re
from collections.abc import Sequence

from fupan.engine.games import GAMES, find_game
from fupan.engine.games.game import BY_NAME, Game
from fupan.engine.games.go_handicap import most_star_points, star_points
from fupan.engine.games.go_rules import RuleSet
from fupan.engine.games.rules import Rules
from fupan.engine.records.komi import stated_komi
from fupan.engine.records.nodes import Node
from fupan.engine.records.rule_names import stated_rule_set
from fupan.engine.records.syntax import Warn, keep_quiet
from fupan.engine.system.errors import FupanError, printable

SGF_SIZES = {"go": 19, "hex": 11, "othello": 8}
"""What SGF assumes where there is no SZ."""

SWAPS = ("swap", "swap-pieces")
GAME_FACTS = frozenset({"GM", "SZ", "KM", "RU", "HA", "RE", "AP"})


def header_of(line: Sequence[Node]) -> Node:
    """A copy of a main line's root, with the facts of the game that some programs put in later nodes."""
    header = Node(dict(line[0].properties), line[0].children)
    for node in line[1:]:
        for name in GAME_FACTS.intersection(node.properties):
            header.properties.setdefault(name, node.properties[name])
    return header


def written_moves(node: Node) -> list[tuple[str, str]]:
    """A node's moves, each as its colour's letter and its text in lower case."""
    return [
        (name, "".join(node.text(name).lower().split())) for name in node.properties if name in ("B", "W")
    ]


def first_moves(header: Node) -> list[tuple[str, str]]:
    return [move for node in header.main_line()[:10] for move in written_moves(node)][:3]


def is_little_golem_hex(header: Node) -> bool:
    """It omits GM, which would mean Go."""
    moves = first_moves(header)
    if header.properties.keys() & {"GM", "KM", "AB"} or not moves or moves[0][0] != "W":
        return False
    named = header.text("EV").lower().startswith("hex") or "littlegolem" in header.text("SO").lower()
    return named or any(word in SWAPS for _, word in moves)


def game_of(header: Node) -> Game | None:
    """None for a game that Fupan does not know."""
    if is_little_golem_hex(header):
        return GAMES["hex"]
    number = _number(header, "GM") or GAMES["go"].sgf_number
    if number == BY_NAME:
        return find_game(header.text("GAME").strip())
    return next((game for game in GAMES.values() if game.sgf_number == number), None)


def _numbered_games() -> list[str]:
    return [name for name, game in GAMES.items() if game.sgf_number != BY_NAME]


def _number(header: Node, name: str) -> float | None:
    text = header.text(name).strip().replace(",", ".")
    if not text:
        return None
    if not re.fullmatch(r"[-+]?([0-9]{1,9}\.?[0-9]{0,9}|\.[0-9]{1,9})", text):
        raise FupanError(f"{name}[{printable(text[:20])}] is not a number")
    return float(text)


def _size_of(header: Node, game: Game) -> int | None:
    """SZ is one number, or the columns and the rows. None if the record leaves it to the game."""
    sides = [side.strip() for side in header.text("SZ").split(":") if side.strip()]
    if not sides:
        return SGF_SIZES.get(game.name)
    if all(re.fullmatch("[0-9]{1,4}", side) for side in sides):
        numbers = [int(side) for side in sides]
        if len(numbers) <= 2 and (size := game.size_of(numbers[0], numbers[-1])):
            return size
        if len(set(numbers)) == 1:
            return numbers[0]
    written = printable(header.text("SZ")[:20])
    raise FupanError(f"SZ[{written}] is not the size of a square board, nor of another that {game.name} has")


def stated_handicap(header: Node) -> int:
    """HD is Cyberoro's name for it."""
    found = re.match(r"\s*([0-9]{1,3})", header.text("HA") or header.text("HD"))
    return int(found[1]) if found else 0


def unlisted_handicap(header: Node, rules: Rules, warn: Warn) -> tuple[int, ...]:
    """The points of handicap stones that a record counts, but neither sets up nor has Black play."""
    count = stated_handicap(header)
    if count < 2 or not rules.game.has_rule_sets:
        return ()
    for node in header.main_line():
        if "AB" in node.properties or "B" in node.properties:
            return ()
        if "W" in node.properties:
            break
    if count > most_star_points(rules.size):
        raise FupanError(f"it has a handicap of {count}, but does not say where the stones go")
    warn(f"it does not say where its {count} handicap stones go; putting them on the star points")
    return tuple(star_points(rules.size, count))


def rules_of(header: Node, rule_set: RuleSet | None = None, warn: Warn = keep_quiet) -> Rules:
    """In Go, `rule_set` takes the place of the record's own."""
    game = game_of(header)
    if game is None:
        raise FupanError(f"GM[{header.text('GM').strip()}] is none of {', '.join(_numbered_games())}")
    size = _size_of(header, game)
    komi = None if game.default_komi is None else stated_komi(header, warn) or 0
    if not game.has_rule_sets:
        return Rules.of(game.name, size, komi)
    rule_set = rule_set or stated_rule_set(header)
    if not rule_set and (named := header.text("RU").strip()):
        warn(f"RU[{printable(named[:40])}] names no rules that Fupan knows; ignoring it")
    return Rules.of(game.name, size, komi, rule_set=rule_set)
