"""Boards, moves, rules and positions, and a file for each game."""

from fupan.engine.games.breakthrough import BREAKTHROUGH
from fupan.engine.games.go import GO
from fupan.engine.games.gomoku import GOMOKU
from fupan.engine.games.hex import HEX
from fupan.engine.games.othello import OTHELLO
from fupan.engine.games.registry import GAMES, find_game, game_played_in, register_game

__all__ = ["GAMES", "find_game", "game_played_in", "register_game"]

for _game in (GO, HEX, OTHELLO, GOMOKU, BREAKTHROUGH):
    register_game(_game)
