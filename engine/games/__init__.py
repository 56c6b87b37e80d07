"""Boards, moves, rules and positions, and a file for each game."""

from fupan.engine.games.amazons import AMAZONS
from fupan.engine.games.ardri import ARDRI
from fupan.engine.games.breakthrough import BREAKTHROUGH
from fupan.engine.games.draughts import DRAUGHTS
from fupan.engine.games.fanorona import FANORONA
from fupan.engine.games.go import GO
from fupan.engine.games.gomoku import GOMOKU
from fupan.engine.games.hex import HEX
from fupan.engine.games.knightthrough import KNIGHTTHROUGH
from fupan.engine.games.konane import KONANE
from fupan.engine.games.othello import OTHELLO
from fupan.engine.games.pentalath import PENTALATH
from fupan.engine.games.registry import GAMES, find_game, game_played_in, is_game, register_game
from fupan.engine.games.surakarta import SURAKARTA
from fupan.engine.games.tablut import TABLUT
from fupan.engine.games.yavalath import YAVALATH

__all__ = ["GAMES", "find_game", "game_played_in", "is_game", "register_game"]

for _game in (
    GO,
    HEX,
    OTHELLO,
    GOMOKU,
    BREAKTHROUGH,
    AMAZONS,
    ARDRI,
    DRAUGHTS,
    FANORONA,
    KNIGHTTHROUGH,
    KONANE,
    PENTALATH,
    SURAKARTA,
    TABLUT,
    YAVALATH,
):
    register_game(_game)
