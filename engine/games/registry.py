"""The games that are known by name."""

import threading

import numpy as np

from fupan.engine.games import dispatch
from fupan.engine.games.game import Game
from fupan.engine.games.hosting import HostedGame, hosted_game_in
from fupan.engine.games.open_spiel import PREFIX
from fupan.engine.system.arrays import Array
from fupan.engine.system.errors import FupanError, printable, suggestion
from fupan.engine.system.plugins import installed, names_a_file, short_name
from fupan.engine.tasks import is_task

GROUP = "fupan.games"
"""Of the entry points."""

GAMES: dict[str, Game] = {}
_BY_STATE: dict[np.dtype[np.void], Game] = {}
_loading = threading.RLock()


def register_game(game: Game) -> None:
    """Make a game known to this process. Fupan's own are registered in the same way."""
    if game.name in GAMES:
        raise FupanError(f"there is already a game named {game.name}")
    GAMES[game.name] = game
    _BY_STATE[game.state] = game
    dispatch.bind(game.state, game)


def unregister_game(game: Game) -> None:
    del GAMES[game.name]


def is_game(name: str) -> bool:
    """Whether `find_game` knows where to look."""
    return name in GAMES or name.startswith(PREFIX) or name in installed(GROUP)


def find_game(name: str) -> Game:
    """It loads what is installed, but never a file, since names also come from models, runs and records."""
    if name in GAMES:
        return GAMES[name]
    if is_game(name):
        from fupan.engine.games.outside import load_installed_game  # That plays the game, and so needs this.

        with _loading:
            return GAMES.get(name) or load_installed_game(name)
    if names_a_file(name):
        shown = printable(short_name(name))
        raise FupanError(f"{shown} runs only when you name it; pass --game {shown}, with the file's folder")
    if is_task(name):
        raise FupanError(f"{name} is a single-player task, not a board game; fupan score plays those")
    known = [*GAMES, *installed(GROUP), f"{PREFIX}NAME", "FILE.py:NAME"]
    raise FupanError(f"unknown game {name!r}; {suggestion(name, known)}")


def game_played_in(states: Array) -> Game:
    game = _BY_STATE[states.dtype]
    return hosted_game_in(states) if isinstance(game, HostedGame) else game
