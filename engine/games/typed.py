"""What a person types, as moves. A turn of several may be given at once, as in c3xe5xg7 or d1-d7/g7."""

import re

from fupan.engine.games.hosting import HostedGame
from fupan.engine.games.moves import Route
from fupan.engine.games.position import Position
from fupan.engine.system.errors import IllegalMoveError

POINT = r"[a-t][0-9]{1,2}"
POINTS = re.compile(rf"{POINT}([-x/, ]*{POINT}){{1,40}}")


def descriptions(position: Position) -> dict[int, str]:
    """What the game itself calls its legal moves, if it has words of its own."""
    game = position.rules.game
    return game.node_at(position.state).descriptions() if isinstance(game, HostedGame) else {}


def moves_typed(position: Position, text: str) -> list[int]:
    """One legal move or more, all by the side to move."""
    rules = position.rules
    text = text.strip().lower()
    named = rules.notation.move(text)
    if named is not None and position.legal_mask()[named]:
        return [named]
    described = [move for move, words in descriptions(position).items() if words.lower() == text]
    if len(described) == 1:
        return described
    if not POINTS.fullmatch(text):
        position.copy().play(text)  # This says what is wrong.
    route = [rules.path_of(rules.parse_move(point))[0] for point in re.findall(POINT, text)]
    moves = _moves_along(position, route, 0)
    if moves is None:
        raise IllegalMoveError(f"{text[:40]} is illegal")
    return moves


def _moves_along(position: Position, route: Route, done: int) -> list[int] | None:
    """For the points from `done` on. A move goes from the last point, or from the next, or names that."""
    for first, end in ((done - 1, done + 1), (done, done + 2), (done, done + 1)):
        move = position.rules.move_along(route[first:end]) if first >= 0 and end <= len(route) else None
        if move is None or not position.legal_mask()[move]:
            continue
        if end == len(route):
            return [move]
        after = position.copy()
        after.play(move)
        if after.to_move == position.to_move and (rest := _moves_along(after, route, end)):
            return [move, *rest]
    return None
