"""The games, a file each. A new one is registered here and nowhere else."""

from fupan.engine.games.breakthrough import BREAKTHROUGH
from fupan.engine.games.game import Game
from fupan.engine.games.go import GO
from fupan.engine.games.gomoku import GOMOKU
from fupan.engine.games.hex import HEX
from fupan.engine.games.othello import OTHELLO
from fupan.engine.system.arrays import Array

GAMES = {game.name: game for game in (GO, HEX, OTHELLO, GOMOKU, BREAKTHROUGH)}

_BY_STATE = {game.state: game for game in GAMES.values()}


def game_played_in(states: Array) -> Game:
    return _BY_STATE[states.dtype]
