"""Whether a game keeps its side of the interface, tried on random games."""

import logging
from collections.abc import Callable, Iterator
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np

from fupan.engine.encoders import find_encoder
from fupan.engine.games import find_game
from fupan.engine.games.game import BLACK, EMPTY, WHITE, State
from fupan.engine.games.hosting import LONGEST_GAME, HostedGame
from fupan.engine.games.outside import load_game
from fupan.engine.games.position import Position, sensible_moves
from fupan.engine.games.rules import Rules
from fupan.engine.games.symmetry import IDENTITY
from fupan.engine.records import Source, read_first_record, to_sgf
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, IllegalMoveError
from fupan.engine.system.plugins import PluginError, reporting_faults

log = logging.getLogger(__name__)

SHOWN_MOVES = 40


class GameCheck(NamedTuple):
    """What a check found on one size, where it found nothing wrong."""

    size: int
    games: int
    mean_length: float
    black_wins: int
    white_wins: int


def check_game(game: str, games: int = 20, seed: int = 0) -> list[GameCheck]:
    """Play `games` at random on the smallest, the usual and the largest size.

    The first fault is raised, with the moves that lead to it. `game` may be FILE.py:NAME.
    """
    found = find_game(load_game(game))
    rng = np.random.default_rng(seed)
    checks = []
    for size in sorted({found.sizes[0], found.default_size, found.sizes[-1]}):
        finals = [_checked_game(Rules.of(found.name, size), rng) for _ in range(games)]
        winners = [final.winner() for final in finals]
        length = float(np.mean([len(final.moves) for final in finals]))
        checks.append(GameCheck(size, games, length, winners.count(BLACK), winners.count(WHITE)))
    return checks


def _checked_game(rules: Rules, rng: np.random.Generator) -> Position:
    position = Position(rules)
    try:
        for fault in _faults_in_a_game(position, rng):
            raise PluginError(f"{rules.name}: {fault}")
    except FupanError as error:
        names = [rules.format_move(move) for move in position.moves]
        moves = " ".join(names if len(names) <= SHOWN_MOVES else ["…", *names[-SHOWN_MOVES:]])
        when = f"after {moves}" if names else "at the start"
        raise PluginError(f"{error} (on size {rules.size}, {when})") from error
    return position


def _faults_in_a_game(position: Position, rng: np.random.Generator) -> Iterator[str]:
    """It plays on `position`, so that this holds the moves up to any fault."""
    rules = position.rules
    game = rules.game
    twin = _PlainTwin(position)
    while not position.over:
        twin.look()
        yield from _faults_in_a_position(position, twin)
        mover = position.to_move
        move = int(rng.choice(position.legal_moves()))
        twin.play(move)
        if isinstance(game, HostedGame):
            yield from _faults_in_copying(game, position, move)
        position.play(move)
        if game.alternates and position.to_move == mover and not position.over:
            yield "it promises that turns alternate, but one side moves twice"
        if len(position.moves) >= LONGEST_GAME and not position.score():
            yield f"a random game went on for {LONGEST_GAME:,} moves; give it a rule that draws"
    if not np.isfinite(position.score()) or not (game.scored or position.score() in (-1, 0, 1)):
        yield f"its result is {position.score():g}, but a game that is not scored ends in 1, 0 or -1"
    yield from _faults_in_symmetries(position)
    read_back = read_first_record(Source("its own record", to_sgf(position).encode())).final
    if (read_back.moves, read_back.key()) != (position.moves, position.key()):
        yield "the same moves led to another position the second time; does it use chance, or a global?"


def _faults_in_a_position(position: Position, twin: "_PlainTwin") -> Iterator[str]:
    rules = position.rules
    legal = position.legal_mask()
    stones = position.stones().ravel()
    sensible = sensible_moves(position.state)[0]
    if position.to_move not in (BLACK, WHITE):
        yield f"to_move is {position.to_move}, which is neither side"
    if not legal.any():
        yield "there is no legal move, but the game is not over"
    if twin.leaves_mask_unfilled:
        yield "mark_legal must also write False for each move that is not legal"
    for move in np.flatnonzero(legal).tolist():
        if not rules.has_name(move) or (move == rules.extra and not rules.game.extra_move):
            yield f"move {move} is legal, but is on a hole, from beyond the edge, or an undeclared pass"
    if not sensible.any() or (sensible & ~legal).any():
        yield "mark_sensible must keep at least one of the legal moves, and add none"
    if not np.isin(stones, (BLACK, EMPTY, WHITE)).all() or stones[list(rules.board.holes)].any():
        yield "its stones must be 1, 0 or -1, and 0 on each hole"
    find_encoder(rules.name).encode(position.state)
    str(position)


def _faults_in_copying(game: HostedGame, position: Position, move: int) -> Iterator[str]:
    original = game.node_at(position.state).position

    def look() -> list[object]:
        arrays = [np.asarray(original.stones()).tolist(), np.asarray(original.planes()).tolist()]
        return [original.to_move, original.result(), list(original.legal_moves()), *arrays]

    with reporting_faults():
        before = look()
        original.copy().play(game.nodes(position.rules.size).moves[move])
        if look() != before:
            yield "a move on a copy changed the original; copy() must share nothing that play() changes"


def _faults_in_symmetries(final: Position) -> Iterator[str]:
    """One that changes the start can be tried only in a game that can be set up."""
    rules = final.rules
    start = Position(rules).stones().ravel()
    for symmetry in set(rules.game.symmetries) - {IDENTITY}:
        view = rules.game.views(rules.size)[symmetry, IDENTITY]
        keeps_start = (start[view[: rules.points]] == start).all()
        if not (keeps_start or rules.game.put):
            continue
        turned = Position(rules) if keeps_start else Position.from_stones(rules, _turned(start, view))
        with suppress(IllegalMoveError):
            for move in final.moves:
                turned.play(view[move])
        if (len(turned.moves), turned.over, turned.score()) != (len(final.moves), True, final.score()):
            yield f"symmetry {symmetry} does not turn this game into one with the same result"


def _turned(stones: Array, view: Array) -> Array:
    turned = np.empty_like(stones)
    turned[view[: len(stones)]] = stones
    return turned


class _PlainTwin:
    """A compiled game's rules run as plain Python, one step ahead. Compiled code never checks an index."""

    def __init__(self, position: Position) -> None:
        self._position = position
        self._game = position.rules.game
        self._can_run = not isinstance(self._game, HostedGame)
        self.leaves_mask_unfilled = False

    def look(self) -> None:
        rules = self._position.rules
        mask = np.full(rules.moves, -1, np.int8)
        self._run(self._game.write_stones, np.zeros(rules.points, np.int8))
        self._run(self._game.write_marks, np.zeros(rules.points, np.uint8))
        self._run(self._game.mark_legal, mask)
        self.leaves_mask_unfilled = self._can_run and bool((mask < 0).any())

    def play(self, move: int) -> None:
        self._run(self._game.play, move)

    def _run(self, rule: Callable[[State, Any], None], argument: Any) -> None:
        if not self._can_run:
            return
        try:
            with np.errstate(all="ignore"):
                rule(self._position.state.copy().view(np.recarray)[0], argument)
        except IndexError:
            with reporting_faults():
                raise
        except Exception as error:  # Not all that Numba can compile also runs in Python.
            log.debug("%s does not run as plain Python: %r", self._game.name, error)
            self._can_run = False
