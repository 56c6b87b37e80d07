"""The games that are known by name."""

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import Game
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, suggestion
from fupan.engine.tasks import is_task

GAMES: dict[str, Game] = {}
_BY_STATE: dict[np.dtype[np.void], Game] = {}


def register_game(game: Game) -> None:
    """Make a game known to this process. Fupan's own are registered in the same way."""
    if game.name in GAMES:
        raise FupanError(f"there is already a game named {game.name}")
    GAMES[game.name] = game
    _BY_STATE[game.state] = game
    dispatch.bind(game.state, game)


def find_game(name: str) -> Game:
    if name in GAMES:
        return GAMES[name]
    if is_task(name):
        raise FupanError(f"{name} is a single-player task, not a board game; fupan score plays those")
    raise FupanError(f"unknown game {name!r}; {suggestion(name, GAMES)}")


def game_played_in(states: Array) -> Game:
    return _BY_STATE[states.dtype]
