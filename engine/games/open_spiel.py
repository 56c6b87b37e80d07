"""OpenSpiel's games, as games in plain Python. Whoever moves first there is Black here."""

import math
import os
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any, ClassVar, Self

import numpy as np

from fupan.engine.games.game import BLACK, MAX_SIZE, WHITE
from fupan.engine.games.geometry import Board
from fupan.engine.games.python_game import Move, PythonGame
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, first_line, printable, suggestion

PREFIX = "openspiel:"
RESOLUTION = 16
"""A plane counts in sixteenths, up to 16."""


class _Position(PythonGame):
    """A subclass for each game has the facts."""

    game: ClassVar[Any]
    first_player: ClassVar[int]
    shape: ClassVar[tuple[int, ...] | None]
    """Of the observation, if that is planes of a board."""
    moves: ClassVar[Sequence[Move]]
    """By OpenSpiel's numbers."""
    action_of: ClassVar[dict[Move, int]]

    def __init__(self, size: int) -> None:
        self._state = self.game.new_initial_state()
        self._player = self.first_player

    def legal_moves(self) -> list[Move]:
        return [self.moves[action] for action in self._state.legal_actions()]

    def play(self, move: Move) -> None:
        self._state.apply_action(self.action_of[move])
        player = self._state.current_player()
        self._player = player if player >= 0 else 1 - self._player
        self.to_move = BLACK if self._player == self.first_player else WHITE

    def result(self) -> float | None:
        return float(np.sign(self._state.returns()[self.first_player])) if self._state.is_terminal() else None

    def planes(self) -> Array:
        numbers = np.array(self._state.observation_tensor(self._player), np.float32)
        if self.shape:
            return numbers.reshape(self.shape)
        # These may be counts, fractions or negative, so each is given on three scales and with its sign.
        sizes = np.abs(numbers)
        return np.concatenate([sizes, sizes / RESOLUTION, sizes * RESOLUTION % 1, numbers < 0])[:, None, None]

    def describe(self, move: Move) -> str:
        return str(self._state.action_to_string(self.action_of[move]))

    def copy(self) -> Self:
        twin = object.__new__(type(self))  # copy.copy would take longer than a move does.
        twin._state = self._state.clone()
        twin._player = self._player
        twin.to_move = self.to_move
        return twin

    def __str__(self) -> str:
        return str(self._state)


def open_spiel_game(name: str) -> type[PythonGame]:
    """`name` is such as openspiel:hex or openspiel:hex(board_size=7)."""
    game = _loaded(name)
    shape = tuple(game.observation_tensor_shape())
    is_spatial = len(shape) == 3 and max(shape[1:]) <= MAX_SIZE
    board = Board(*shape[1:]) if is_spatial else Board(1, 1)
    count = game.num_distinct_actions()
    # Actions that are as many as the points are taken to be the points, and one more to be the pass.
    on_points = is_spatial and count - board.points in (0, 1)
    moves: list[Move] = [*np.ndindex(board.shape), "pass"][:count] if on_points else [*range(count)]
    facts = {
        "game": game,
        "first_player": game.new_initial_state().current_player(),
        "shape": shape if is_spatial else None,
        "moves": moves,
        "action_of": {move: action for action, move in enumerate(moves)},
        "sizes": range(board.columns, board.columns + 1),
        "board": staticmethod(lambda size: board),
        "actions": () if on_points else moves,
        "has_pass": on_points and count > board.points,
    }
    return type("OpenSpielPosition", (_Position,), facts)


def _loaded(name: str) -> Any:
    shown = printable(name)
    try:
        import pyspiel
    except ImportError as error:
        raise FupanError(f"{shown} needs OpenSpiel: pip install open-spiel") from error
    description = name.removeprefix(PREFIX)
    short_name = description.partition("(")[0]
    if short_name not in pyspiel.registered_names():
        advice = suggestion(short_name, pyspiel.registered_names())
        raise FupanError(f"OpenSpiel has no game {short_name!r}; {advice}")
    try:
        with _without_stderr():
            game = pyspiel.load_game(description)
    except Exception as error:  # Its errors have no common base.
        raise FupanError(f"OpenSpiel cannot load {shown}: {printable(first_line(error))}") from error
    if objection := _objection(game):
        raise FupanError(
            f"{shown} {objection}; Fupan plays zero-sum games for two, with no chance and nothing hidden"
        )
    return game


@contextmanager
def _without_stderr() -> Iterator[None]:
    """OpenSpiel's C++ prints every error as well as raising it."""
    stderr = os.dup(2)
    try:
        with open(os.devnull, "w") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(stderr, 2)
        os.close(stderr)


def _objection(game: Any) -> str | None:
    kind = game.get_type()
    if game.num_players() != 2:
        return f"is for {game.num_players()} player{'s' * (game.num_players() > 1)}"
    if kind.dynamics.name != "SEQUENTIAL":
        return "has simultaneous moves"
    if kind.chance_mode.name != "DETERMINISTIC":
        return "has chance"
    if kind.information.name != "PERFECT_INFORMATION":
        return "has hidden information"
    if kind.utility.name != "ZERO_SUM":
        return "is not zero-sum"
    if not kind.provides_observation_tensor or not math.prod(game.observation_tensor_shape()):
        return "gives no observation for a network to read"
    return None
